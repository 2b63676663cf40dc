# The second stage of `voice`: lay it over bundled/voice.yaml, with --model.init_from the first stage's weights.
# Batches of 24 clips for each member settle the weights.
seed_everything: 1
model:
  init_args:
    optimiser: {lr: 0.0007}
data:
  init_args:
    train:
      - {corpus: ssvd, weight: 0.62}
      - {corpus: pjs, weight: 0.22}
      - {corpus: synthetic, kind: singer, count: 300, duration_s: 10, weight: 0.16}
    unlabelled: []
    batch_size: 96
    transpose_semitones: 4
    steps_per_epoch: 220
trainer:
  max_epochs: 1
