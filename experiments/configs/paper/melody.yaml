# The published protocol: PianoNet with z-CFP and the burst losses. Lay it over melody.yaml and set --data.root.
model:
  init_args:
    network: {name: pianonet, width: 1.0}
    # The released code's burst loss. Two separate means, as the paper's prose reads, collapse at this weight.
    loss: {burst_weight: 1.0, pooled: true, unvoiced_window: 5}
    optimiser: {name: adam, lr: 1.0e-4, schedule: constant}
    decoder: {refine: false}
data:
  init_args:
    # The paper trains on all of MIR-1K and picks epochs on the test sets. Here held-out singers pick them.
    # The weights, like the steps of an epoch, follow the rough number of segments.
    train:
      - {corpus: mir-1k, weight: 11}
      - {corpus: mir-1k, split: test, weight: 1}
      - {corpus: medleydb-melody, weight: 9}
    val: [mir-1k, medleydb-melody]
    test: [adc2004, mirex05, medleydb-melody]
    batch_size: 10
    steps_per_epoch: 1000
    num_workers: 4
trainer:
  max_epochs: 500
