# Laid over vocano.yaml, this trains the bundled `voice` model.
model:
  init_args:
    front_end: {kind: mel}
    network: {width: 128, blocks: 6}
    optimiser: {name: muon, lr: 0.003, weight_decay: 0.1, schedule: decay}
    vat: {epsilon: 2.0, iterations: 1}
    augmentation: {shift_rows: 0, mask_rows: 12}
    decoder: {rule: onset-led}
    tune:
      onset_threshold: [0.15, 0.2, 0.25, 0.3, 0.35, 0.4]
      pitch_quantile: [0.5, 0.55, 0.6, 0.65]
data:
  init_args:
    train:
      - {corpus: ssvd, weight: 0.48}
      - {corpus: pjs, weight: 0.27}
      - {corpus: synthetic, kind: singer, count: 300, duration_s: 10, weight: 0.25}
    score_timed: [pjs]
    unlabelled: [{corpus: mir-1k, stem: voice, limit: 400}]
    unlabelled_batch_size: 2
    val: [ssvd, pjs, {corpus: synthetic, kind: singer, count: 16, duration_s: 10}]
    test: [pjs]
    frames: 180
    batch_size: 8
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
    steps_per_epoch: 750
trainer:
  max_epochs: 3
  precision: bf16-mixed
  gradient_clip_val: 3.0
