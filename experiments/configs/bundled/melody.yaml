# The bundled `melody` weights. Lay it over melody.yaml, and give --data.root.
model:
  init_args:
    front_end:
      windows: [448, 1152]
      hop: 160
      dft_size: 2048
      highest_hz: 3990.0
      bins_per_octave: 36
      scaling: local
    network: {name: harmonic, width: 1.0}
    loss: {form: categorical, label_smoothing: 0.0, blur_cents: 22.0, burst_weight: 0.0}
    optimiser: {name: muon, lr: 0.004, weight_decay: 0.05, schedule: decay}
    tune:
      voicing_threshold: [0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
data:
  init_args:
    train:
      - {corpus: mir-1k, stem: voice, weight: 6}
      - {corpus: ssvd, weight: 2}
      - {corpus: pjs, weight: 0.7}
      - {corpus: synthetic, kind: song, count: 160, duration_s: 10, stem: voice, weight: 0.6}
    accompaniments:
      - {corpus: mir-1k, stem: accompaniment, weight: 6}
      - {corpus: maps, weight: 0.5}
      - {corpus: synthetic, kind: song, count: 160, duration_s: 10, stem: accompaniment, weight: 0.7}
      - corpus: soundfont
        count: 480
        duration_s: 10
        weight: 2.5
        families: {guitar: 24, winds: 22, strings: 14, brass: 12, synth: 10, organ: 5, keys: 5, bass: 4, plucked: 2}
        textures: {solo: 45, duet: 15, band: 30, chorale: 10}
      - {corpus: isolated-notes, count: 50, duration_s: 10, weight: 0.5}
    val: [{corpus: mir-1k, limit: 60}, {corpus: synthetic, kind: song, count: 16, duration_s: 10}]
    test: [mir-1k]
    remix: {semitones: [-6, 8], voice_db: [-7, 8]}
    segment_frames: 256
    batch_size: 6
    steps_per_epoch: 1250
trainer:
  max_epochs: 8
  precision: bf16-mixed
