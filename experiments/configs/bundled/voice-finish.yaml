# The second stage of `voice`: lay it over bundled/voice.yaml, with --model.init_from the first stage's weights.
# Large labelled batches settle the weights, and BatchNorm's averages, which VAT's two-clip batches leave noisy.
seed_everything: 1
model:
  init_args:
    optimiser: {lr: 0.0007}
    tune:
      minimum_note_length_ms: [0, 50, 65, 80]
data:
  init_args:
    train:
      - {corpus: ssvd, weight: 0.62}
      - {corpus: pjs, weight: 0.22}
      - {corpus: synthetic, kind: singer, count: 300, duration_s: 10, weight: 0.16}
    unlabelled: []
    batch_size: 24
    transpose_semitones: 4
    steps_per_epoch: 220
trainer:
  max_epochs: 1
