# For RWC without its isolated voices, which Demucs then stands in for. Lay it over paper/attention.yaml.
data:
  init_args:
    train: [{corpus: rwc-popular, separate: true}]
    val: [{corpus: rwc-popular, separate: true}]
    test: [{corpus: rwc-popular, separate: true}]
