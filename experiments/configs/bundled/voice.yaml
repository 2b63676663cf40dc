# Laid over vocano.yaml, this trains the bundled `voice` model.
model:
  init_args:
    front_end: {kind: mel}
    network: {width: 128, blocks: 6, members: 4}
    optimiser: {name: muon, lr: 0.003, weight_decay: 0.1, schedule: decay}
    vat: {epsilon: 2.0, iterations: 1, epochs: 3}
    augmentation: {shift_rows: 0, mask_rows: 12}
    # The threshold is from cross-validation over SSVD's training takes: six validation takes are too few.
    decoder: {rule: onset-mass, onset_threshold: 0.4, minimum_note_length_ms: 50, follow_pitch: true, dynamics: true}
    tune:
      pitch_quantile: [0.5, 0.55, 0.6, 0.65]
data:
  init_args:
    train:
      - {corpus: ssvd, weight: 0.56}
      - {corpus: pjs, weight: 0.24}
      - {corpus: synthetic, kind: singer, count: 300, duration_s: 10, weight: 0.2}
    score_timed: [pjs]
    unlabelled: [{corpus: mir-1k, stem: voice, limit: 400}]
    unlabelled_batch_size: 8
    val: [ssvd, pjs, {corpus: synthetic, kind: singer, count: 16, duration_s: 10}]
    test: [pjs]
    frames: 180
    batch_size: 32
    recording_statistics: false
    peaked_targets: true
    transpose_semitones: 6
    noise_only: 0.02
    augmentation:
      noise: 0.5
      snr_db: [10, 50]
      equaliser: 0.7
      equaliser_bands: 3
      equaliser_db: 12
      reverb: 0.35
      rt60_s: [0.1, 1.2]
      wet: 0.45
      band_limit: 0.3
    steps_per_epoch: 600
trainer:
  max_epochs: 4
  precision: bf16-mixed
  gradient_clip_val: 1.5
