# The published protocol. Lay it over nmp.yaml and set --data.root.
model:
  init_args:
    optimiser: {name: adam, lr: 0.001, eps: 1.0e-7, schedule: plateau, patience: 10}
    # The paper tunes only the note threshold.
    decoder: {onset_threshold: 0.5, minimum_note_length_ms: 127.7, infer_onsets: true, melodia_trick: true}
    tune:
      frame_threshold: [0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6]
data:
  init_args:
    train:
      - {corpus: maestro, weight: 5, sustain_pedal: false, max_duration_s: 900}
      - {corpus: guitarset, weight: 2}
      - {corpus: medleydb-pitch, weight: 2}
      - {corpus: ikala, stem: voice, weight: 2}
      - {corpus: slakh, weight: 2}
    # The threshold is tuned on these, once, on the best checkpoint.
    val:
      - {corpus: maestro, weight: 5, sustain_pedal: false, limit: 10}
      - {corpus: guitarset, weight: 2, limit: 20}
      - {corpus: medleydb-pitch, weight: 2, limit: 10}
      - {corpus: ikala, stem: voice, weight: 2, limit: 20}
      - {corpus: slakh, weight: 2, limit: 20}
    test:
      - molina
      - guitarset
      - {corpus: maestro, sustain_pedal: false}
      - {corpus: slakh, per_instrument: 10}
      - phenicx
    batch_size: 16
    steps_per_epoch: 100
    val_batches: 10
    num_workers: 4
trainer:
  max_epochs: 500
run:
  monitor: val/loss
  score_once: true
  patience: 25
