# Both of VOCANO's networks with each choice of unlabelled data.
program: experiments/run.py
method: grid
metric: {name: val/score, goal: maximize}
command: ["${env}", "${interpreter}", "${program}", fit, --config, vocano.yaml, --config, paper/vocano.yaml, "${args}"]
parameters:
  row:
    values:
      - name: PyramidNet, no VAT
        data.unlabelled: []
        published:
          molina/onset: 0.7802
          molina/offset: 0.755
          molina/onset_offset: 0.6292
          molina/onset_pitch_offset: 0.6265
          molina/onset_pitch: 0.7532
          molina/note_accuracy: 0.6976
      - name: PyramidNet, MIR-1K
        published:
          molina/onset: 0.8404
          molina/offset: 0.8006
          molina/onset_offset: 0.686
          molina/onset_pitch_offset: 0.6838
          molina/onset_pitch: 0.8058
          molina/note_accuracy: 0.7868
      - name: PyramidNet, MedleyDB too
        data.unlabelled:
          - {corpus: mir-1k, stem: voice, split: all}
          - {corpus: medleydb-singers, split: all}
        published:
          molina/onset: 0.811
          molina/offset: 0.7852
          molina/onset_offset: 0.6706
          molina/onset_pitch_offset: 0.6673
          molina/onset_pitch: 0.7826
          molina/note_accuracy: 0.7551
      - name: PyramidNet, MedleyDB and DALI too
        data.unlabelled:
          - {corpus: mir-1k, stem: voice, split: all}
          - {corpus: medleydb-singers, split: all}
          - {corpus: dali, separate: true}
        published:
          molina/onset: 0.8225
          molina/offset: 0.7842
          molina/onset_offset: 0.6712
          molina/onset_pitch_offset: 0.6692
          molina/onset_pitch: 0.7872
          molina/note_accuracy: 0.7741
      - name: ResNet-18, no VAT
        model.network.kind: resnet18
        data.unlabelled: []
        published:
          molina/onset: 0.8201
          molina/offset: 0.7468
          molina/onset_offset: 0.618
          molina/onset_pitch_offset: 0.6171
          molina/onset_pitch: 0.7797
          molina/note_accuracy: 0.8008
      - name: ResNet-18, MIR-1K
        model.network.kind: resnet18
        published:
          molina/onset: 0.7939
          molina/offset: 0.7676
          molina/onset_offset: 0.6293
          molina/onset_pitch_offset: 0.6276
          molina/onset_pitch: 0.759
          molina/note_accuracy: 0.7329
      - name: ResNet-18, MedleyDB too
        model.network.kind: resnet18
        data.unlabelled:
          - {corpus: mir-1k, stem: voice, split: all}
          - {corpus: medleydb-singers, split: all}
        published:
          molina/onset: 0.7885
          molina/offset: 0.7611
          molina/onset_offset: 0.6293
          molina/onset_pitch_offset: 0.6277
          molina/onset_pitch: 0.7487
          molina/note_accuracy: 0.742
      - name: ResNet-18, MedleyDB and DALI too
        model.network.kind: resnet18
        data.unlabelled:
          - {corpus: mir-1k, stem: voice, split: all}
          - {corpus: medleydb-singers, split: all}
          - {corpus: dali, separate: true}
        published:
          molina/onset: 0.7838
          molina/offset: 0.7851
          molina/onset_offset: 0.6332
          molina/onset_pitch_offset: 0.6304
          molina/onset_pitch: 0.7478
          molina/note_accuracy: 0.7816
