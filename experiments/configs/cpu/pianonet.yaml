# Laid over melody.yaml: PianoNet with z-CFP and the burst losses for 40 minutes of one core (docs/results.md).
model:
  init_args:
    network: {name: pianonet, width: 1.0}
    # Each pitch has output weights of its own, and Adam does not get past the classes' prior in so few steps.
    optimiser: {name: muon, lr: 0.002, eps: 1.0e-10, schedule: decay}
    decoder: {refine: false}
data:
  init_args:
    train: [mir-1k]
    val: [{corpus: mir-1k, limit: 6}]
    test: [mir-1k]
    segment_frames: 24
    batch_size: 8
    steps_per_epoch: 400
trainer:
  max_epochs: -1
  max_steps: 800
  gradient_clip_val: 0.02
