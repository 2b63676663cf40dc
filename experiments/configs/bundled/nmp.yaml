# The bundled `nmp` weights. Lay it over nmp.yaml.
model:
  init_args:
    network: {architecture: deep}
    loss: {label_smoothing: 0.0, onset_weight: 0.67, onset_scale: 8.0}
    optimiser: {name: muon, lr: 0.004, weight_decay: 0.03, eps: 1.0e-10, schedule: decay}
    decoder:
      fine_pitch: true
      infer_onsets: false
      melodia_trick: false
      onset_spacing_frames: 3
      gap_frames: 4
      release_ratio: 0.5
    tune:
      minimum_note_length_ms: [35.0, 58.0]
      onset_threshold: [0.25, 0.3, 0.35, 0.4, 0.45, 0.5]
      restrike_threshold: [0.5, 0.6, 0.7]
      frame_threshold: [0.2, 0.3, 0.4]
data:
  init_args:
    train:
      - {corpus: soundfont, count: 800, weight: 5}
      - {corpus: isolated-notes, count: 200, weight: 1.4}
      - {corpus: maps, weight: 1.6}
      - {corpus: ssvd, weight: 1.1}
      - {corpus: pjs, weight: 0.2}
      - {corpus: synthetic, kind: singer, count: 120, weight: 0.5}
      - {corpus: synthetic, kind: instruments, count: 120, weight: 0.4}
    val:
      - {corpus: soundfont, count: 16, duration_s: 10, families: {guitar: 1}, textures: {solo: 1}, label: guitars}
      - {corpus: soundfont, count: 12, duration_s: 10, seed: 1, families: {strings: 2, winds: 3, brass: 1}, textures: {chorale: 1}, label: chorales}
      - {corpus: soundfont, count: 16, duration_s: 10, seed: 2}
      - {corpus: isolated-notes, count: 10, duration_s: 10}
      - maps
      - ssvd
    test: [pjs]
    augmentation:
      noise: 0.6
      snr_db: [15, 55]
      equaliser: 0.8
      equaliser_bands: 3
      equaliser_db: 12
      reverb: 0.6
      rt60_s: [0.15, 1.4]
      wet: 0.5
      band_limit: 0.3
    crop_samples: 49151
    transpose_semitones: 3
    soft_targets: true
    noise_only: 0.015
    batch_size: 6
    steps_per_epoch: 1000
trainer:
  max_epochs: 11
  check_val_every_n_epoch: 11
  precision: bf16-mixed
  gradient_clip_val: 1.0
