# The beat tracker on the built-in synthetic songs: a few minutes on a laptop, with no download.
model:
  class_path: lightning_modules.beats.BeatTracker
  init_args:
    optimiser: {name: muon, lr: 0.004, weight_decay: 0.05, schedule: decay}
    tune:
      beat_threshold: [0.1, 0.15, 0.25]
      period_weight: [0.5, 1.0, 2.0]
data:
  class_path: datamodules.beats.BeatData
  init_args:
    train: [{corpus: synthetic, kind: song, count: 100}]
    val: [{corpus: synthetic, kind: song, count: 12}]
    test: [{corpus: synthetic, kind: song, count: 12}]
    batch_size: 8
    steps_per_epoch: 200
trainer:
  max_epochs: 2
  gradient_clip_val: 1.0
