# The paper's front end and objective with a small network, on the built-in synthetic singer:
# a few minutes on a laptop, with no download.
model:
  class_path: lightning_modules.attention.Attention
  init_args:
    front_end: {stack: 5, skip: 10}
    network:
      encoder_layers: 2
      encoder_size: 64
      dropout: 0.0
      decoder_size: 64
      attention_size: 48
      location_filters: 10
      location_width: 35
    guide: {schedule: falling, slope: 1.0e-3}
    optimiser: {name: muon, lr: 8.0e-3, weight_decay: 0.01, schedule: decay}
    decoder: {window_bars: 2}
    tune: {timing: [values, attention]}
data:
  class_path: datamodules.attention.AttentionData
  init_args:
    train: [{corpus: synthetic, kind: singer, count: 120}]
    val: [{corpus: synthetic, kind: singer, count: 12}]
    test: [{corpus: synthetic, kind: singer, count: 12}]
    bars: [1, 2]
    batch_size: 12
    steps_per_epoch: 400
trainer:
  max_epochs: 2
  gradient_clip_val: 5.0
