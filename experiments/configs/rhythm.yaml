# The network that places notes in their beats, on generated music: a minute on a laptop, with no download.
model:
  class_path: lightning_modules.rhythm.NotePlacer
  init_args:
    optimiser: {name: muon, lr: 0.005, weight_decay: 0.06, schedule: decay}
data:
  class_path: datamodules.rhythm.RhythmData
  init_args:
    train: [{corpus: played-rhythms, count: 100}]
    val: [{corpus: played-rhythms, count: 12}]
    test: [{corpus: played-rhythms, count: 12}]
    batch_size: 24
    steps_per_epoch: 300
trainer:
  max_epochs: 1
  gradient_clip_val: 1.0
