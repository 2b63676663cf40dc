# Laid over nmp.yaml: the 900 steps of the table in docs/nmp.md.
data:
  init_args:
    train: [ssvd, maps]
    val: [{corpus: ssvd, limit: 2}, {corpus: maps, limit: 1}]
    test: ["${data.init_args.root}/benchmark/bach10", "${data.init_args.root}/benchmark/guitarset"]
    batch_size: 2
    steps_per_epoch: 900
trainer:
  max_epochs: 1
