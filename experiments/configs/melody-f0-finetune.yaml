# Fine-tune the f0 network of the bundled `melody` on songs with f0 labels. Give --data.train and --data.val.
# The loss is that of bundled/melody.yaml. The rate is low, since the note network reads this one's features.
model:
  class_path: lightning_modules.melody.Melody
  init_args:
    init_from: melody
    freeze_batch_norm: true
    loss: {form: categorical, label_smoothing: 0.0, blur_cents: 22.0, burst_weight: 0.0}
    optimiser: {name: muon, lr: 0.0001, schedule: decay}
    tune:
      voicing_threshold: [0.3, 0.4, 0.5, 0.6, 0.7]
data:
  class_path: datamodules.melody.MelodyData
  init_args:
    segment_frames: 256
    batch_size: 4
    steps_per_epoch: 30
run:
  # A smaller gain on one validation take is likely to be chance.
  least_gain: 0.02
trainer:
  max_epochs: 2
  gradient_clip_val: 1.0
