# The published network, data and schedule. Lay it over hcn.yaml and set --data.root.
model:
  init_args:
    front_end: {pitch: patch_cnn}
    network: {kind: resnet18}
    optimiser: {name: adam, lr: 0.001, schedule: constant}
data:
  init_args:
    train: [tonas]
    val: [tonas]
    test: [molina]
    frames: 1
    batch_size: 64
    passes: 1
    num_workers: 4
trainer:
  max_epochs: 80
