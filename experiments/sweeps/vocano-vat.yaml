# VOCANO without VAT, and with VAT on MIR-1K's voices.
program: experiments/run.py
method: grid
metric: {name: val/score, goal: maximize}
command: ["${env}", "${interpreter}", "${program}", fit, --config, vocano.yaml, --config, paper/vocano.yaml, "${args}"]
parameters:
  row:
    values:
      - name: no VAT
        data.unlabelled: []
        published:
          molina/onset: 0.7802
          molina/offset: 0.755
          molina/onset_offset: 0.6292
          molina/onset_pitch_offset: 0.6265
          molina/onset_pitch: 0.7532
          molina/note_accuracy: 0.6976
      - name: VAT
        published:
          molina/onset: 0.8404
          molina/offset: 0.8006
          molina/onset_offset: 0.686
          molina/onset_pitch_offset: 0.6838
          molina/onset_pitch: 0.8058
          molina/note_accuracy: 0.7868
