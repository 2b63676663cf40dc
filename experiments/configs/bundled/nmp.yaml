# The bundled `nmp` weights. Lay it over nmp.yaml.
model:
  init_args:
    network: {architecture: hourglass, blocks: 4}
    loss: {label_smoothing: 0.0, onset_weight: 0.67, onset_scale: 8.0}
    optimiser: {name: muon, lr: 0.003, weight_decay: 0.03, eps: 1.0e-10, schedule: decay}
    decoder:
      fine_pitch: true
      infer_onsets: false
      melodia_trick: false
      onset_spacing_frames: 3
      gap_frames: 4
      estimate_tuning: true
      drop_echoes: true
      minimum_note_length_ms: 46.0
      onset_threshold: 0.4
      restrike_threshold: 0.6
      frame_threshold: 0.3
    tune: null
data:
  init_args:
    train:
      - {corpus: soundfont, count: 800, duration_s: 15, weight: 3.8}
      - {corpus: soundfont, count: 70, duration_s: 30, seed: 1, midi_folder: asap, weight: 0.5, label: asap}
      - {corpus: soundfont, count: 60, seed: 2, midi_folder: pop909, families: {guitar: 3, keys: 2, synth: 1, plucked: 1, organ: 1}, weight: 0.3, label: pop909}
      - {corpus: soundfont, count: 120, duration_s: 6, seed: 3, families: {piano: 5, guitar: 2, strings: 2, keys: 1, mallets: 1, plucked: 1}, textures: {repeats: 1}, weight: 0.35, label: repeats}
      - {corpus: soundfont, count: 400, duration_s: 8, seed: 4, families: {guitar: 12, plucked: 1, keys: 1}, textures: {solo: 1}, overdriven: true, weight: 1.3, label: overdriven}
      - {corpus: soundfont, count: 160, duration_s: 10, seed: 5, families: {strings: 2, winds: 3, brass: 1}, textures: {chorale: 1}, weight: 0.6, label: chorales}
      - {corpus: isolated-notes, count: 200, duration_s: 15, weight: 1.1}
      - {corpus: isolated-notes, count: 40, duration_s: 30, seed: 1, midi_folder: asap, families: {piano: 1}, weight: 0.3, label: sampled-asap}
      - {corpus: isolated-notes, count: 120, duration_s: 10, seed: 2, textures: {chorale: 1}, weight: 0.7, label: sampled-chorales}
      - {corpus: isolated-notes, count: 200, duration_s: 8, seed: 3, families: {guitar: 5, piano: 1}, textures: {solo: 1}, overdriven: true, weight: 0.6, label: sampled-overdriven}
      - {corpus: synthesiser, count: 240, duration_s: 8, families: {bass: 4, synth: 4, keys: 1}, textures: {solo: 6, duet: 1, band: 2}, weight: 0.6}
      - {corpus: synthesiser, count: 400, duration_s: 8, seed: 1, families: {guitar: 10, synth: 1, keys: 1}, textures: {solo: 1}, overdriven: true, weight: 1.3, label: synthesised-overdriven}
      - {corpus: synthesiser, count: 160, duration_s: 8, seed: 2, families: {guitar: 1}, textures: {solo: 1}, weight: 0.4, label: synthesised-guitars}
      - {corpus: maps, weight: 2.2}
      - {corpus: ssvd, weight: 1.7}
      - {corpus: bach-violin, weight: 0.15}
      - {corpus: pjs, weight: 0.15}
      - {corpus: synthetic, kind: singer, count: 100, weight: 0.3}
      - {corpus: synthetic, kind: instruments, count: 100, weight: 0.25}
    val:
      - {corpus: soundfont, count: 16, duration_s: 10, families: {guitar: 1}, textures: {solo: 1}, label: guitars}
      - {corpus: soundfont, count: 12, duration_s: 10, seed: 1, families: {strings: 2, winds: 3, brass: 1}, textures: {chorale: 1}, label: chorales}
      - {corpus: soundfont, count: 16, duration_s: 10, seed: 2}
      - {corpus: soundfont, count: 16, duration_s: 10, families: {guitar: 1}, textures: {solo: 1}, overdriven: true, label: overdriven}
      - {corpus: isolated-notes, count: 10, duration_s: 10}
      - maps
      - ssvd
      - bach-violin
    test: [pjs]
    drums: [{corpus: drums, midi_folder: groove, count: 120, duration_s: 6}]
    augmentation:
      noise: 0.5
      snr_db: [15, 55]
      equaliser: 0.8
      equaliser_bands: 3
      equaliser_db: 12
      reverb: 0.55
      rt60_s: [0.15, 1.4]
      wet: 0.5
      band_limit: 0.3
      echo: 0.25
      chorus: 0.06
      compression: 0.1
      codec: 0.04
    crop_samples: 61439
    transpose_semitones: 3
    detune_semitones: 0.08
    cuts: 0.06
    soft_targets: true
    noise_only: 0.015
    batch_size: 4
    steps_per_epoch: 1000
trainer:
  max_epochs: 40
  check_val_every_n_epoch: 40
  gradient_clip_val: 1.0
