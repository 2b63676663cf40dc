# The published protocol. Lay it over attention.yaml and set --data.root.
model:
  init_args:
    front_end: {stack: 5, skip: 1}
    network:
      encoder_layers: 5
      encoder_size: 300
      dropout: 0.2
      decoder_size: 200
      attention_size: 200
      location_filters: 10
      location_width: 100
    guide: {schedule: falling, slope: 1.0e-4}
    optimiser: {name: adam, lr: 1.0e-3, weight_decay: 1.0e-5, schedule: constant}
    decoder: {window_bars: 8, timing: values}
    tune: {}
data:
  init_args:
    train: [{corpus: rwc-popular, stem: voice}]
    val: [{corpus: rwc-popular, stem: voice}]
    test: [{corpus: rwc-popular, stem: voice}]
    bars: [1, 8]
    batch_size: 20
    # As many segments as the training songs have.
    steps_per_epoch: 0
    val_batches: 100
    num_workers: 4
trainer:
  max_epochs: 15
  gradient_clip_val: 5.0
run:
  monitor: val/loss
  score_once: true
