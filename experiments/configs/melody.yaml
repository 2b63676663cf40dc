# The paper's z-CFP and losses, with a compact network on synthetic songs: a few minutes on a laptop.
model:
  class_path: lightning_modules.melody.Melody
  init_args:
    network: {name: harmonic, width: 0.5}
    # The burst losses of the authors' code. Those of the paper's prose stop a run from learning voicing.
    loss: {burst_weight: 1.0, pooled: true, unvoiced_window: 5}
    optimiser: {name: muon, lr: 0.005, schedule: decay}
data:
  class_path: datamodules.melody.MelodyData
  init_args:
    train: [{corpus: synthetic, kind: song, count: 80, duration_s: 10}]
    val: [{corpus: synthetic, kind: song, count: 8, duration_s: 10}]
    test: [{corpus: synthetic, kind: song, count: 8, duration_s: 10}]
    batch_size: 4
    steps_per_epoch: 120
trainer:
  max_epochs: 2
