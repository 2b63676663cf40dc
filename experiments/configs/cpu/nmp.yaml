# Laid over nmp.yaml: the published network, losses and targets for half an hour of one core (docs/results.md).
model:
  init_args:
    optimiser: {name: adam, lr: 0.005, eps: 1.0e-7, schedule: decay}
data:
  init_args:
    train:
      - {corpus: maps, weight: 4}
      - {corpus: ssvd, weight: 2}
      - {corpus: isolated-notes, count: 100, weight: 4}
    val: [{corpus: maps, limit: 1}, {corpus: ssvd, limit: 3}, {corpus: isolated-notes, count: 8, duration_s: 10}]
    batch_size: 4
    steps_per_epoch: 1500
trainer:
  max_epochs: -1
  max_steps: 9200
  precision: bf16-mixed
