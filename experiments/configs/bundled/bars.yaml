# The bundled network that finds bars in notes. Lay it over bars.yaml.
data:
  init_args:
    train:
      # The pieces that are left out are also among the recordings that it is validated or tested on.
      - corpus: asap
        duration_s: null
        leave_out: [Mozart/Piano_Sonatas/12-2, Schubert/Moment_Musical, Schumann/Kreisleriana/3]
        weight: 4.8
      - corpus: midi-with-beats
        midi_folder: rwc
        duration_s: null
        leave_out: [RWC_C025B, RWC_C033, RWC_C038, RWC_G052, RWC_G063]
        weight: 3.0
      - {corpus: pop909, duration_s: null, weight: 0.6}
      - {corpus: bands, count: 1200, duration_s: 45, weight: 1.3}
      - {corpus: guitar-takes, duration_s: null, weight: 0.3}
    val: [{corpus: asap, duration_s: 60}]
    test: [{corpus: asap, duration_s: null}, pop909, pjs]
    steps_per_epoch: 1000
    val_batches: 10
trainer:
  max_epochs: 6
  precision: bf16-mixed
run:
  monitor: val/loss
  score_once: true
