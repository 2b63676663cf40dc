# Fine-tune the bundled `nmp` weights. Give --data.train and --data.val.
# The loss and targets are those of bundled/nmp.yaml, which the weights expect.
model:
  class_path: lightning_modules.nmp.NMP
  init_args:
    init_from: nmp
    freeze_batch_norm: true
    loss: {label_smoothing: 0.0, onset_weight: 0.67, onset_scale: 8.0}
    optimiser: {name: muon, lr: 0.0003, eps: 1.0e-10, schedule: decay}
    tune:
      onset_threshold: [0.2, 0.3, 0.4, 0.5, 0.6]
      frame_threshold: [0.2, 0.3, 0.4, 0.5]
      minimum_note_length_ms: [35.0, 58.0, 90.0]
data:
  class_path: datamodules.nmp.NmpData
  init_args:
    crop_samples: 49151
    transpose_semitones: 2
    soft_targets: true
    batch_size: 4
    steps_per_epoch: 50
run:
  # A smaller gain on one validation take is likely to be chance.
  least_gain: 0.02
trainer:
  max_epochs: 2
  gradient_clip_val: 1.0
