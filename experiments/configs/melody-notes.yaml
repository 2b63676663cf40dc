# A note network over the bundled f0 network, on synthetic songs: a few minutes on a laptop.
model:
  class_path: lightning_modules.melody_notes.MelodyNotes
  init_args:
    optimiser: {name: muon, lr: 0.003, weight_decay: 0.1, schedule: decay}
data:
  class_path: datamodules.melody.notes.MelodyNoteData
  init_args:
    train: [{corpus: synthetic, kind: song, count: 120, duration_s: 10}]
    val: [{corpus: synthetic, kind: song, count: 8, duration_s: 10}]
    test: [{corpus: synthetic, kind: song, count: 8, duration_s: 10}]
    batch_size: 16
    steps_per_epoch: 300
trainer:
  max_epochs: 1
