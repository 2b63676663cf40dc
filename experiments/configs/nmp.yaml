# NMP's published network and losses, on the built-in synthetic corpus: a few minutes on a laptop, with no download.
model:
  class_path: lightning_modules.nmp.NMP
  init_args:
    optimiser: {name: adam, lr: 0.01, eps: 1.0e-7, schedule: decay}
    tune:
      frame_threshold: [0.15, 0.2, 0.25, 0.3, 0.4, 0.5]
      onset_threshold: [0.3, 0.4, 0.5, 0.6, 0.7, 0.8]
      minimum_note_length_ms: [58.0, 127.7]
      infer_onsets: [true, false]
      melodia_trick: [true, false]
data:
  class_path: datamodules.nmp.NmpData
  init_args:
    train: [{corpus: synthetic, count: 120}]
    val: [{corpus: synthetic, count: 12}]
    test: [{corpus: synthetic, count: 12}]
    batch_size: 4
    steps_per_epoch: 300
trainer:
  max_epochs: 2
