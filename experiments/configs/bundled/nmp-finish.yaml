# The second stage of `nmp`, laid over bundled/nmp.yaml: more amplifiers, and ensembles of recorded notes.
# Give the first stage's checkpoint as --model.init_from.
seed_everything: 1
model:
  init_args:
    optimiser: {name: muon, lr: 0.0015, weight_decay: 0.03, eps: 1.0e-10, schedule: decay}
data:
  init_args:
    train:
      - {corpus: soundfont, count: 900, duration_s: 15, weight: 4.2}
      - {corpus: soundfont, count: 90, duration_s: 30, seed: 1, midi_folder: asap, weight: 0.6, label: asap}
      - {corpus: soundfont, count: 80, seed: 2, midi_folder: pop909, families: {guitar: 3, keys: 2, synth: 1, plucked: 1, organ: 1}, weight: 0.4, label: pop909}
      - {corpus: soundfont, count: 120, duration_s: 6, seed: 3, families: {piano: 5, guitar: 2, strings: 2, keys: 1, mallets: 1, plucked: 1}, textures: {repeats: 1}, weight: 0.35, label: repeats}
      - {corpus: isolated-notes, count: 240, duration_s: 15, weight: 1.2}
      - {corpus: isolated-notes, count: 40, duration_s: 30, seed: 1, midi_folder: asap, families: {piano: 1}, weight: 0.3, label: sampled-asap}
      - {corpus: synthesiser, count: 240, duration_s: 8, families: {bass: 4, synth: 4, keys: 1}, textures: {solo: 6, duet: 1, band: 2}, weight: 0.7}
      - {corpus: maps, weight: 1.7}
      - {corpus: ssvd, weight: 1.2}
      - {corpus: bach-violin, weight: 0.15}
      - {corpus: pjs, weight: 0.15}
      - {corpus: synthetic, kind: singer, count: 120, weight: 0.4}
      - {corpus: synthetic, kind: instruments, count: 120, weight: 0.3}
      - {corpus: soundfont, count: 260, duration_s: 8, seed: 4, families: {guitar: 12, plucked: 1, keys: 1}, textures: {solo: 1}, overdriven: true, weight: 1.7, label: overdriven}
      - {corpus: synthesiser, count: 60, duration_s: 6, seed: 1, families: {synth: 1, keys: 2}, textures: {solo: 1}, overdriven: true, weight: 0.3, label: overdriven-synths}
      - {corpus: isolated-notes, count: 100, duration_s: 10, seed: 2, textures: {chorale: 1}, weight: 1.0, label: sampled-chorales}
    steps_per_epoch: 900
trainer:
  max_epochs: 4
  check_val_every_n_epoch: 4
