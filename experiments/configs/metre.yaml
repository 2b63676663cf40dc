# The level and the bars of given beats, on the built-in synthetic songs: a minute on a laptop, with no download.
model:
  class_path: lightning_modules.metre.MetreFinder
  init_args:
    optimiser: {name: muon, lr: 0.004, weight_decay: 0.15, schedule: decay}
data:
  class_path: datamodules.metre.MetreData
  init_args:
    train: [{corpus: synthetic, kind: song, count: 100}]
    val: [{corpus: synthetic, kind: song, count: 12}]
    test: [{corpus: synthetic, kind: song, count: 12}]
    batch_size: 32
    steps_per_epoch: 200
trainer:
  max_epochs: 1
  gradient_clip_val: 1.0
