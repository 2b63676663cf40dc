# HCN's five objectives, each with its decoder.
program: experiments/run.py
method: grid
metric: {name: val/score, goal: maximize}
command: ["${env}", "${interpreter}", "${program}", fit, --config, hcn.yaml, --config, paper/hcn.yaml, "${args}"]
parameters:
  row:
    values:
      - name: HCN2
        model.network.objective: hcn2
        published:
          molina/onset: 0.786
          molina/offset: 0.759
          molina/conflict_ratio: 0.043
          molina/overlap_ratio: 0.869
          molina/note_precision: 0.625
          molina/note_recall: 0.569
          molina/onset_pitch_offset: 0.594
      - name: HCN1
        model.network.objective: hcn1
        published:
          molina/onset: 0.751
          molina/offset: 0.739
          molina/conflict_ratio: 0.051
          molina/overlap_ratio: 0.872
          molina/note_precision: 0.608
          molina/note_recall: 0.535
          molina/onset_pitch_offset: 0.567
      - name: TSN
        model.network.objective: tsn
        published:
          molina/onset: 0.691
          molina/offset: 0.705
          molina/conflict_ratio: 0.0
          molina/overlap_ratio: 0.864
          molina/note_precision: 0.472
          molina/note_recall: 0.48
          molina/onset_pitch_offset: 0.474
      - name: M-OON
        model.network.objective: m-oon
        published:
          molina/onset: 0.778
          molina/offset: 0.707
          molina/conflict_ratio: 0.129
          molina/overlap_ratio: 0.874
          molina/note_precision: 0.574
          molina/note_recall: 0.526
          molina/onset_pitch_offset: 0.547
      - name: OON
        model.network.objective: oon
        published:
          molina/onset: 0.79
          molina/offset: 0.415
          molina/conflict_ratio: 0.21
          molina/overlap_ratio: 0.846
          molina/note_precision: 0.313
          molina/note_recall: 0.305
          molina/onset_pitch_offset: 0.308
