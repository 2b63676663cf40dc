# The bundled networks that place notes in their beats and tell the hands apart. Lay it over rhythm.yaml.
model:
  init_args:
    network: {hands_width: 96}
data:
  init_args:
    train:
      # The pieces that are left out are also among the recordings of MAPS that it is tested on.
      - corpus: asap
        leave_out:
          - Liszt/Transcendental_Etudes/5
          - Mozart/Piano_Sonatas/12-2
          - Schubert/Moment_Musical
          - Schumann/Kreisleriana/3
      - {corpus: played-rhythms, count: 600, weight: 0.2}
    val: [asap, {corpus: played-rhythms, count: 30}]
    test: [asap, {corpus: played-rhythms, count: 30}]
    steps_per_epoch: 1000
    val_batches: 20
trainer:
  max_epochs: 6
  precision: bf16-mixed
run:
  monitor: val/loss
  score_once: true
