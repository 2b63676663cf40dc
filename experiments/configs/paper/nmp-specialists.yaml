# The further test sets on which the paper meets specialists: solo guitar (its Table 3) and multipitch
# (its section 4.4). Lay it over paper/nmp.yaml.
data:
  init_args:
    test:
      - {corpus: guitarset, mode: solo, label: guitarset-solo}
      - bach10
run:
  published:
    guitarset-solo/frame_accuracy: 0.717
    guitarset-solo/onset_pitch: 0.840
    guitarset-solo/onset_pitch_offset: 0.650
    bach10/multipitch_accuracy: 0.725
