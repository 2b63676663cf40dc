# Fine-tune the bundled `voice` weights on solo singing with note labels. Give --data.train and --data.val.
# The targets are those of bundled/voice.yaml, which the weights expect.
model:
  class_path: lightning_modules.vocano.VOCANO
  init_args:
    init_from: voice
    freeze_batch_norm: true
    augmentation: {shift_rows: 0, mask_rows: 12}
    optimiser: {name: muon, lr: 0.0003, schedule: decay}
    tune:
      onset_threshold: [0.3, 0.4, 0.5]
data:
  class_path: datamodules.singing.SingingData
  init_args:
    frames: 180
    recording_statistics: false
    peaked_targets: true
    transpose_semitones: 4
    augmentation: {noise: 0.3, snr_db: [20, 50], equaliser: 0.5, reverb: 0.2}
    batch_size: 8
    steps_per_epoch: 50
run:
  # A smaller gain on one validation take is likely to be chance.
  least_gain: 0.02
trainer:
  max_epochs: 2
  gradient_clip_val: 1.5
