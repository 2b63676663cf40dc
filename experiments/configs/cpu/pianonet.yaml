# Laid over melody.yaml: PianoNet with z-CFP and the burst losses for three quarters of an hour of one core (docs/results.md).
model:
  init_args:
    network: {name: pianonet, width: 1.0}
    optimiser: {name: adam, lr: 0.001, eps: 1.0e-10, schedule: decay}
    decoder: {refine: false}
data:
  init_args:
    train: [mir-1k]
    val: [{corpus: mir-1k, limit: 6}]
    test: [mir-1k]
    batch_size: 2
    steps_per_epoch: 500
trainer:
  max_epochs: -1
  max_steps: 1000
  gradient_clip_val: 0.02
