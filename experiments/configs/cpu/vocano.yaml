# Laid over vocano.yaml: the published PyramidNet with VAT for half an hour of one core (docs/results.md).
model:
  init_args:
    network: {kind: pyramidnet, depth: 110, widening: 270}
    optimiser: {name: adamw, lr: 0.0005, weight_decay: 0.01, schedule: decay}
    vat: {weight: 1.0, epsilon: 40.0, xi: 0.1, iterations: 1}
    augmentation: {shift_rows: 12, mask_rows: 24}
data:
  init_args:
    train: [ssvd]
    unlabelled: [{corpus: mir-1k, stem: voice, limit: 100}]
    val: [{corpus: ssvd, limit: 1}]
    test: [ssvd]
    frames: 1
    batch_size: 16
    unlabelled_batch_size: 4
    steps_per_epoch: 410
trainer:
  max_epochs: -1
  max_steps: 520
  precision: bf16-mixed
