# The bundled network that places notes in their beats. Lay it over rhythm.yaml.
data:
  init_args:
    train: [asap, {corpus: played-rhythms, count: 600, weight: 0.2}]
    val: [asap, {corpus: played-rhythms, count: 30}]
    test: [asap, {corpus: played-rhythms, count: 30}]
    steps_per_epoch: 1000
trainer:
  max_epochs: 5
