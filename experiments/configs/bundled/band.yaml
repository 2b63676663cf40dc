# The bundled `band` weights. Lay it over band.yaml.
model:
  init_args:
    optimiser: {lr: 0.005}
data:
  init_args:
    train:
      - {corpus: band-arrangements, match: RWC_P*, passages: 8, stem: drumless, weight: 2.8, label: rwc-pop}
      - {corpus: band-arrangements, match: "RWC_[GJR]*", stem: drumless, weight: 1.2, label: rwc-genres}
      - {corpus: band-arrangements, midi_folder: games, passages: 2, stem: drumless, weight: 1.5, label: games}
      - {corpus: band-compositions, count: 600, stem: drumless, weight: 4.5}
    solos:
      keys: [{corpus: maps, limit: 10, weight: 3}]
      guitar: [{corpus: isolated-notes, families: {guitar: 1}, textures: {solo: 1}, count: 40, duration_s: 8, weight: 2}]
      bass: [{corpus: isolated-notes, families: {bass: 1}, textures: {solo: 1}, count: 25, duration_s: 8, weight: 1.5}]
      other:
        - {corpus: bach-violin, weight: 1.5}
        - {corpus: isolated-notes, families: {winds: 2, brass: 1, strings: 1}, textures: {chorale: 1}, count: 20, duration_s: 8}
      voice: [{corpus: ssvd, limit: 20, weight: 0.3}]
    solo_share: 0.1
    songs:
      - {corpus: mir-1k, limit: 200, weight: 0.7}
      - {corpus: mir-1k, limit: 200, stem: accompaniment, weight: 0.6}
      - {corpus: mir-st500, weight: 0.9}
      - {corpus: "${data.init_args.root}/ultrastar", limit: 11, weight: 1.2}
    song_share: 0.12
    voices:
      - {corpus: mir-1k, stem: voice, limit: 300, weight: 3}
      - {corpus: ssvd, limit: 20, weight: 0.5}
      - {corpus: pjs, limit: 30, weight: 0.5}
    pick_noise: 0.45
    val:
      - {corpus: band-arrangements, match: RWC_P*, label: rwc-pop}
      - {corpus: band-compositions, count: 10}
    test: [{corpus: band-arrangements, match: RWC_P*, passages: 3, label: rwc-pop}]
    augmentation:
      noise: 0.25
      snr_db: [12, 45]
      equaliser: 0.5
      equaliser_bands: 2
      equaliser_db: 10
      reverb: 0.1
      band_limit: 0.15
    batch_size: 5
    drum_examples: 5
    steps_per_epoch: 500
trainer:
  max_epochs: 12
  check_val_every_n_epoch: 12
  precision: bf16-mixed
run:
  compile: true
