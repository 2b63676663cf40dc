# Laid over attention.yaml: the published encoder-decoder for 40 minutes of one core (docs/results.md).
model:
  init_args:
    # An encoder step every 5 frames, not every frame, gives five times as many updates from the same weights.
    front_end: {stack: 5, skip: 5}
    network:
      encoder_layers: 5
      encoder_size: 300
      dropout: 0.2
      decoder_size: 200
      attention_size: 200
      location_filters: 10
      location_width: 100
    guide: {schedule: falling, slope: 1.0e-4}
    optimiser: {name: adam, lr: 1.0e-3, weight_decay: 1.0e-5, schedule: decay}
data:
  init_args:
    train: [pjs, {corpus: synthetic, kind: singer, count: 120}]
    val: [pjs]
    test: [pjs]
    keep_silent: true
    transpose_semitones: 3
    batch_size: 8
    steps_per_epoch: 600
trainer:
  max_epochs: -1
  max_steps: 3000
