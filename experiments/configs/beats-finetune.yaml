# Fine-tune the bundled `beats` tracker on recordings with beat labels. Give --data.train and --data.val.
model:
  class_path: lightning_modules.beats.BeatTracker
  init_args:
    init_from: beats
    freeze_batch_norm: true
    optimiser: {name: muon, lr: 0.0001, schedule: decay}
    tune:
      beat_threshold: [0.1, 0.15, 0.25]
      period_weight: [0.5, 1.0, 2.0]
data:
  class_path: datamodules.beats.BeatData
  init_args:
    augmentation: {noise: 0.15, snr_db: [15, 45], equaliser: 0.3, reverb: 0.15}
    batch_size: 4
    steps_per_epoch: 50
run:
  # One take's score jumps with its tempo octave or downbeat, so a smaller gain on it is likely to be chance.
  least_gain: 0.4
trainer:
  max_epochs: 2
  gradient_clip_val: 1.0
