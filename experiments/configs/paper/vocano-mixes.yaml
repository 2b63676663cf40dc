# All three published test sets. Demucs separates the two of accompanied songs. Lay it over paper/vocano.yaml.
data:
  init_args:
    test:
      - molina
      - {corpus: dali, songs: vocano, separate: true}
      - {corpus: cmedia, separate: true}
