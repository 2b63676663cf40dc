# Patch-CNN, the pitch source of HCN and VOCANO, on the built-in synthetic songs.
model:
  class_path: lightning_modules.patch_cnn.PatchCNN
  init_args:
    optimiser: {name: muon, lr: 0.003, schedule: decay}
data:
  class_path: datamodules.patch_cnn.PatchCnnData
  init_args:
    train: [{corpus: synthetic, kind: song, count: 40, duration_s: 8}]
    val: [{corpus: synthetic, kind: song, count: 6, duration_s: 8}]
    test: [{corpus: synthetic, kind: song, count: 6, duration_s: 8}]
    batch_size: 4
    steps_per_epoch: 300
trainer:
  max_epochs: 2
