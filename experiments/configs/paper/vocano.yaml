# The published network, data and schedule. Lay it over vocano.yaml and set --data.root.
model:
  init_args:
    front_end: {pitch: patch_cnn}
    network: {kind: pyramidnet, depth: 110, widening: 270}
    optimiser: {name: adamw, lr: 0.0001, weight_decay: 0.01, schedule: constant}
    vat: {weight: 1.0, epsilon: 40.0, xi: 0.1, iterations: 2}
    augmentation: {shift_rows: 48, mask_rows: 99}
data:
  init_args:
    train: [tonas]
    unlabelled: [{corpus: mir-1k, stem: voice, split: all}]
    val: [tonas]
    # paper/vocano-mixes.yaml adds the other two test sets.
    test: [molina]
    frames: 1
    batch_size: 64
    unlabelled_batch_size: 64
    passes: 2
    num_workers: 4
trainer:
  max_epochs: 20
  max_steps: 100000
  precision: 16-mixed
