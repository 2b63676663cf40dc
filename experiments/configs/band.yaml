# The band model on generated pieces. It needs two SoundFonts, and the Groove MIDI Dataset in data.root/groove.
model:
  class_path: lightning_modules.band.BandTranscription
  init_args:
    optimiser: {name: muon, lr: 0.004, weight_decay: 0.03, schedule: decay}
data:
  class_path: datamodules.band.BandData
  init_args:
    train: [{corpus: band-compositions, count: 100}]
    val: [{corpus: band-compositions, count: 10}]
    test: [{corpus: band-compositions, count: 10}]
    batch_size: 6
    steps_per_epoch: 500
trainer:
  max_epochs: 2
  gradient_clip_val: 1.0
