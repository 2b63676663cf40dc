# Laid over attention.yaml and bundled/score.yaml: the 500 steps of the table in docs/attention.md.
# As in the paper, nothing is augmented and the falling lambda reaches 0 about half way.
model:
  init_args:
    guide: {schedule: falling, slope: 4.0e-3}
    optimiser: {lr: 8.0e-3}
data:
  init_args:
    augmentation: null
    transpose_semitones: 0
    detune_semitones: 0.0
    jitter_s: 0.0
    quieter_db: 0.0
    batch_size: 12
    steps_per_epoch: 500
trainer:
  max_epochs: 1
