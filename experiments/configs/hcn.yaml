# HCN's front end, objective and decoder with the compact network, on the built-in synthetic singer.
model:
  class_path: lightning_modules.hcn.HCN
  init_args:
    optimiser: {name: muon, lr: 0.004, schedule: decay}
data:
  class_path: datamodules.singing.SingingData
  init_args:
    train: [{corpus: synthetic, kind: singer, count: 60, duration_s: 8}]
    val: [{corpus: synthetic, kind: singer, count: 8, duration_s: 8}]
    test: [{corpus: synthetic, kind: singer, count: 8, duration_s: 8}]
    frames: 100
    batch_size: 4
    steps_per_epoch: 80
trainer:
  max_epochs: 3
