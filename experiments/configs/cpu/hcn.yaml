# Laid over hcn.yaml: the published ResNet-18 and HCN2 for half an hour of one core (docs/results.md).
model:
  init_args:
    network: {kind: resnet18}
    optimiser: {name: adam, lr: 0.001, schedule: decay}
data:
  init_args:
    train: [ssvd]
    val: [{corpus: ssvd, limit: 1}]
    test: [ssvd]
    frames: 1
    batch_size: 32
    steps_per_epoch: 700
trainer:
  max_epochs: -1
  max_steps: 1280
  precision: bf16-mixed
