# A schedule of seconds for the compact network on real singing. Lay it over hcn.yaml or vocano.yaml.
model:
  init_args:
    front_end: {kind: mel}
data:
  init_args:
    train: [ssvd]
    val: [ssvd]
    test: [ssvd, pjs]
    frames: 100
    batch_size: 6
    recording_statistics: false
    steps_per_epoch: 200
trainer:
  max_epochs: 1
  precision: bf16-mixed
