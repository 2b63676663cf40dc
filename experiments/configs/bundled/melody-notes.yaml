# The note network of the bundled `melody`. Lay it over melody-notes.yaml, and give --data.root.
model:
  init_args:
    decoder: {onset_threshold: 0.45}
data:
  init_args:
    train:
      - {corpus: mir-st500, weight: 6}
      - {corpus: mir-st500, split: val, label: mir-st500-val, weight: 1}
      - {corpus: "${data.init_args.root}/ultrastar", weight: 3}
      - {corpus: ssvd, weight: 3}
      - {corpus: mir-1k, stem: voice, limit: 480, weight: 2}
      - {corpus: pjs, weight: 0.7}
      - {corpus: synthetic, kind: singer, count: 120, duration_s: 10, weight: 0.8}
    treatments:
      mir-st500: {versions: 6}
      mir-st500-val: {versions: 6}
      ultrastar: {versions: 2, score_timed: true}
      ssvd: {versions: 3, solo: true}
      mir-1k: {solo: true}
      pjs: {solo: true, score_timed: true}
      synthetic: {solo: true}
    accompaniments:
      - {corpus: mir-1k, stem: accompaniment, limit: 480, weight: 8}
      - {corpus: maps, limit: 8, weight: 0.7}
      - {corpus: "${data.init_args.root}/drums/takes", weight: 1.5}
    remix:
      semitones: [-6, 6]
      voice_db: [-5, 8]
      own_accompaniment: 0.7
      voiceless: 0.03
      unaccompanied: 0.2
      backing_voice: 0.2
      doubled: 0.25
      tones: 0.04
    val: [ssvd, {corpus: mir-1k, limit: 20}]
    test: [pjs]
    steps_per_epoch: 1600
