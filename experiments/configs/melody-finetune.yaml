# Fine-tune the note network of the bundled `melody` on songs with note labels. Give --data.train and --data.val.
# The f0 network stays as it is. For f0 labels, use melody-f0-finetune.yaml.
model:
  class_path: lightning_modules.melody_notes.MelodyNotes
  init_args:
    init_from: melody
    freeze_batch_norm: true
    optimiser: {name: muon, lr: 0.0003, schedule: decay}
    tune:
      onset_threshold: [0.35, 0.45, 0.55]
data:
  class_path: datamodules.melody.notes.MelodyNoteData
  init_args:
    batch_size: 8
    steps_per_epoch: 50
run:
  # A smaller gain on one validation take is likely to be chance.
  least_gain: 0.02
trainer:
  max_epochs: 2
  gradient_clip_val: 1.0
