# The second stage of `melody`: lay it over bundled/melody.yaml, with --model.init_from the first stage's weights.
# It teaches that a line with nothing under it is the melody, however steady its tone.
seed_everything: 1
model:
  init_args:
    optimiser: {lr: 0.0008}
data:
  init_args:
    remix: {tones: 0.08}
    batch_size: 8
    steps_per_epoch: 900
trainer:
  max_epochs: 1
