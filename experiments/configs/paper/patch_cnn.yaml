# The published optimiser; the rest of the recipe was not published. Lay it over patch_cnn.yaml and set --data.root.
model:
  init_args:
    optimiser: {name: adadelta, lr: 1.0, eps: 1.0e-8, schedule: constant}
data:
  init_args:
    train: [mir-1k]
    val: [{corpus: mir-1k, limit: 30}]
    test: [mir-1k]
    # About 128 patches a step.
    batch_size: 4
    frames: 16
    steps_per_epoch: 5000
    val_batches: 200
    num_workers: 2
trainer:
  max_epochs: 100
run:
  monitor: val/loss
  score_once: true
  patience: 5
