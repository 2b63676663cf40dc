# The first stage of the bundled `band` weights. Lay it over band.yaml, and then run band-finish.yaml.
model:
  init_args:
    optimiser: {schedule: constant}
data:
  init_args:
    train:
      - {corpus: band-arrangements, match: RWC_P*, passages: 7, weight: 2.8, label: rwc-pop}
      - {corpus: band-arrangements, match: "RWC_[GJR]*", weight: 1.2, label: rwc-genres}
      - {corpus: band-arrangements, midi_folder: games, passages: 2, weight: 1.5, label: games}
      - {corpus: band-compositions, count: 600, weight: 4.5}
    solos:
      keys: [{corpus: maps, limit: 10, weight: 3}]
      other: [{corpus: bach-violin}]
      voice: [{corpus: ssvd, limit: 20, weight: 0.5}]
    solo_share: 0.06
    songs:
      - {corpus: mir-1k, limit: 200}
      - {corpus: mir-1k, limit: 200, stem: accompaniment, weight: 0.5}
      - {corpus: mir-st500, weight: 0.7}
    song_share: 0.06
    voices:
      - {corpus: mir-1k, stem: voice, limit: 300, weight: 3}
      - {corpus: ssvd, limit: 20, weight: 0.5}
      - {corpus: pjs, limit: 30, weight: 0.5}
    val:
      - {corpus: band-arrangements, match: RWC_P*, label: rwc-pop}
      - {corpus: band-compositions, count: 10}
    test: [{corpus: band-arrangements, match: RWC_P*, label: rwc-pop}]
    augmentation:
      noise: 0.25
      snr_db: [12, 45]
      equaliser: 0.5
      equaliser_bands: 2
      equaliser_db: 10
      reverb: 0.1
      band_limit: 0.15
    steps_per_epoch: 500
trainer:
  max_epochs: 3
  check_val_every_n_epoch: 3
  precision: bf16-mixed
