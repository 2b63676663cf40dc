# VOCANO's front end, objective, VAT and decoder with the compact network, on the built-in synthetic singer.
model:
  class_path: lightning_modules.vocano.VOCANO
  init_args:
    optimiser: {name: muon, lr: 0.004, schedule: decay}
    # The paper's strengths suit its 28 million weights and 8 hours; these suit a few minutes.
    vat: {epsilon: 4.0}
    augmentation: {shift_rows: 12, mask_rows: 24}
data:
  class_path: datamodules.singing.SingingData
  init_args:
    train: [{corpus: synthetic, kind: singer, count: 60, duration_s: 8}]
    unlabelled: [{corpus: synthetic, kind: singer, count: 20, duration_s: 8, seed: 1}]
    val: [{corpus: synthetic, kind: singer, count: 8, duration_s: 8}]
    test: [{corpus: synthetic, kind: singer, count: 8, duration_s: 8}]
    frames: 100
    batch_size: 4
    unlabelled_batch_size: 1
    steps_per_epoch: 60
trainer:
  max_epochs: 3
