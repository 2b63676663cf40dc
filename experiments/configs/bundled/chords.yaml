# The bundled `chords` weights. Lay it over chords.yaml.
model:
  init_args:
    network: {width: 64}
data:
  init_args:
    train:
      - {corpus: band-arrangements, match: RWC_P*, passages: 8, stem: drumless, weight: 3.5, label: rwc-pop}
      - {corpus: band-compositions, count: 600, stem: drumless, weight: 2.5}
      - {corpus: band-compositions, count: 700, stem: drumless, line_up: guitar, weight: 4, label: guitar}
    voices: [{corpus: mir-1k, stem: voice, limit: 300}]
    voice_share: 0.35
    val:
      - {corpus: band-arrangements, match: RWC_P*, passages: 3, label: rwc-pop}
      - {corpus: band-compositions, count: 30}
    test: [{corpus: band-arrangements, match: RWC_P*, passages: 3, label: rwc-pop}]
    augmentation: {noise: 0.15, snr_db: [3, 30], equaliser: 0, reverb: 0.1, wet: 0.6, band_limit: 0.1}
    crop_s: 13
    batch_size: 5
    steps_per_epoch: 500
trainer:
  max_epochs: 8
  check_val_every_n_epoch: 8
  precision: bf16-mixed
