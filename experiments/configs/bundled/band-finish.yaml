# The second stage of the bundled `band` weights. Lay it over band.yaml and bundled/band.yaml, with
# --model.init_from the first stage's checkpoint. It adds pick noise, and more solos and real songs.
model:
  init_args:
    optimiser: {schedule: decay}
data:
  init_args:
    pick_noise: 0.45
    solos:
      keys: [{corpus: maps, limit: 10, weight: 3}]
      guitar: [{corpus: isolated-notes, families: {guitar: 1}, textures: {solo: 1}, count: 40, duration_s: 8, weight: 2}]
      bass: [{corpus: isolated-notes, families: {bass: 1}, textures: {solo: 1}, count: 25, duration_s: 8, weight: 1.5}]
      other:
        - {corpus: bach-violin, weight: 1.5}
        - {corpus: isolated-notes, families: {winds: 2, brass: 1, strings: 1}, textures: {chorale: 1}, count: 20, duration_s: 8}
      voice: [{corpus: ssvd, limit: 20, weight: 0.3}]
    solo_share: 0.11
    songs:
      - {corpus: mir-1k, limit: 200, weight: 0.7}
      - {corpus: mir-1k, limit: 200, stem: accompaniment, weight: 0.7}
      - {corpus: mir-st500, weight: 0.7}
      - {corpus: "${data.init_args.root}/ultrastar", limit: 8}
    song_share: 0.08
seed_everything: 1
trainer:
  max_epochs: 5
  check_val_every_n_epoch: 5
