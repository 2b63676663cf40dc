# The first stage of the bundled `beats` weights. Lay it over beats.yaml, and then run beats-finish.yaml.
model:
  init_args:
    tune: null
data:
  init_args:
    train:
      - {corpus: asap, passages: 4, weight: 2.6}
      - {corpus: pop909, passages: 2, duration_s: 24, weight: 1.4}
      - {corpus: groove, duration_s: 22, weight: 1.6}
      - {corpus: bands, count: 700, duration_s: 18, weight: 2.2}
      - {corpus: "${data.init_args.root}/sp-cup", weight: 1.9}
      - {corpus: pjs, weight: 0.3}
    val:
      - {corpus: asap, passages: 2}
      - {corpus: pop909, duration_s: 24}
      - {corpus: groove, duration_s: 22, limit: 30}
      - {corpus: bands, count: 50, duration_s: 18}
      - ${data.init_args.root}/sp-cup
      - ${data.init_args.root}/drums/takes
      - pjs
    test: [{corpus: asap, duration_s: null}, pop909, pjs]
    augmentation: {noise: 0.15, snr_db: [15, 45], equaliser: 0.3, equaliser_bands: 2, equaliser_db: 12, reverb: 0.15, band_limit: 0.1}
    steps_per_epoch: 1000
trainer:
  max_epochs: 3
  check_val_every_n_epoch: 3
