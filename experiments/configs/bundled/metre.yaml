# The first stage of the bundled network `metre`. Lay it over metre.yaml, and then run metre-finish.yaml.
data:
  init_args:
    train:
      # The pieces that are left out are also among the recordings that it is validated or tested on.
      - corpus: asap
        duration_s: null
        leave_out: &asap [Mozart/Piano_Sonatas/12-2, Schubert/Moment_Musical, Schumann/Kreisleriana/3]
        weight: 4.2
      - corpus: midi-with-beats
        midi_folder: rwc
        duration_s: null
        leave_out: &rwc [RWC_C025B, RWC_C033, RWC_C038, RWC_G052, RWC_G063]
        weight: 2.4
      - {corpus: pop909, duration_s: null, weight: 0.4}
      - {corpus: bands, count: 1200, duration_s: 45, weight: 0.8}
      - {corpus: guitar-takes, duration_s: null, weight: 0.25}
      - {corpus: asap, duration_s: 40, leave_out: *asap, label: asap-audio, weight: 0.6}
      - {corpus: midi-with-beats, midi_folder: rwc, passages: 2, duration_s: 36, leave_out: *rwc, label: rwc-audio, weight: 1.5}
      - {corpus: midi-with-beats, midi_folder: games, own_bars: true, duration_s: 40, split: all, label: games-audio, weight: 0.25}
      - {corpus: pop909, duration_s: 30, label: pop909-audio, weight: 0.4}
      - {corpus: groove, duration_s: 24, limit: 160, weight: 0.3}
      - {corpus: bands, count: 200, duration_s: 24, label: bands-audio, weight: 0.3}
      - {corpus: guitar-takes, duration_s: null, label: guitar-audio, weight: 0.2}
      - {corpus: "${data.init_args.root}/sp-cup", weight: 0.25}
      - {corpus: "${data.init_args.root}/ultrastar", weight: 0.2}
      - {corpus: mir-st500, weight: 0.1}
      - {corpus: pjs, weight: 0.15}
    transcribed: [asap-audio, rwc-audio, games-audio, pop909-audio, groove, bands-audio, guitar-audio, sp-cup, ultrastar, mir-st500, pjs]
    val: [{corpus: asap, duration_s: 60}, "${data.init_args.root}/sp-cup"]
    test: [{corpus: asap, duration_s: null}, pop909, pjs]
    steps_per_epoch: 1000
    val_batches: 10
trainer:
  max_epochs: 4
  precision: bf16-mixed
run:
  monitor: val/loss
  score_once: true
