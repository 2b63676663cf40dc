# HCN2 with fewer input maps, and with the recurrent network.
program: experiments/run.py
method: grid
metric: {name: val/score, goal: maximize}
command: ["${env}", "${interpreter}", "${program}", fit, --config, hcn.yaml, --config, paper/hcn.yaml, "${args}"]
parameters:
  row:
    values:
      - name: all maps
        published:
          molina/onset: 0.786
          molina/offset: 0.759
          molina/conflict_ratio: 0.043
          molina/overlap_ratio: 0.869
          molina/note_precision: 0.625
          molina/note_recall: 0.569
          molina/onset_pitch_offset: 0.594
      - name: rise
        model.front_end.maps: [rise]
        published:
          molina/onset: 0.599
          molina/offset: 0.409
          molina/conflict_ratio: 0.078
          molina/overlap_ratio: 0.862
          molina/note_precision: 0.43
          molina/note_recall: 0.394
          molina/onset_pitch_offset: 0.409
      - name: spectrogram
        model.front_end.maps: [spectrogram]
        published:
          molina/onset: 0.757
          molina/offset: 0.74
          molina/conflict_ratio: 0.05
          molina/overlap_ratio: 0.873
          molina/note_precision: 0.576
          molina/note_recall: 0.538
          molina/onset_pitch_offset: 0.555
      - name: rise and fall
        model.front_end.maps: [rise, fall]
        published:
          molina/onset: 0.744
          molina/offset: 0.715
          molina/conflict_ratio: 0.057
          molina/overlap_ratio: 0.87
          molina/note_precision: 0.532
          molina/note_recall: 0.506
          molina/onset_pitch_offset: 0.517
      - name: rise and salience
        model.front_end.maps: [rise, salience]
        published:
          molina/onset: 0.745
          molina/offset: 0.713
          molina/conflict_ratio: 0.05
          molina/overlap_ratio: 0.87
          molina/note_precision: 0.553
          molina/note_recall: 0.506
          molina/onset_pitch_offset: 0.527
      - name: RNN
        model.network.kind: rnn
        published:
          molina/onset: 0.699
          molina/offset: 0.722
          molina/conflict_ratio: 0.05
          molina/overlap_ratio: 0.84
          molina/note_precision: 0.52
          molina/note_recall: 0.502
          molina/onset_pitch_offset: 0.51
