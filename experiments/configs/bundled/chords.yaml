# The bundled `chords` weights. Lay it over chords.yaml.
data:
  init_args:
    train:
      - {corpus: band-arrangements, match: RWC_P*, passages: 7, weight: 1.2, label: rwc-pop}
      - {corpus: band-compositions, count: 600}
    voices: [{corpus: mir-1k, stem: voice, limit: 300}]
    voice_share: 0.45
    val:
      - {corpus: band-arrangements, match: RWC_P*, passages: 3, label: rwc-pop}
      - {corpus: band-compositions, count: 30}
    test: [{corpus: band-arrangements, match: RWC_P*, passages: 3, label: rwc-pop}]
    augmentation: {noise: 0.15, snr_db: [3, 30], equaliser: 0, reverb: 0.1, wet: 0.6, band_limit: 0.1}
    steps_per_epoch: 500
trainer:
  max_epochs: 3
  check_val_every_n_epoch: 3
  precision: bf16-mixed
