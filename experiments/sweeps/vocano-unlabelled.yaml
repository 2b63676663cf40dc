# Both of VOCANO's networks with each choice of unlabelled data.
program: experiments/run.py
method: grid
metric: {name: val/score, goal: maximize}
command:
  - ${env}
  - ${interpreter}
  - ${program}
  - fit
  - --config=vocano.yaml
  - --config=paper/vocano.yaml
  - --config=paper/vocano-mixes.yaml
  - ${args}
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
          dali/onset: 0.2779
          dali/offset: 0.3632
          dali/onset_offset: 0.1116
          dali/onset_pitch_offset: 0.0269
          dali/onset_pitch: 0.0526
          dali/note_accuracy: 0.123
          cmedia/onset: 0.5815
          cmedia/offset: 0.4524
          cmedia/onset_offset: 0.2595
          cmedia/onset_pitch_offset: 0.2236
          cmedia/onset_pitch: 0.4557
          cmedia/note_accuracy: 0.5054
      - name: PyramidNet, MIR-1K
        published:
          molina/onset: 0.8404
          molina/offset: 0.8006
          molina/onset_offset: 0.686
          molina/onset_pitch_offset: 0.6838
          molina/onset_pitch: 0.8058
          molina/note_accuracy: 0.7868
          dali/onset: 0.3287
          dali/offset: 0.3395
          dali/onset_offset: 0.1195
          dali/onset_pitch_offset: 0.0276
          dali/onset_pitch: 0.0599
          dali/note_accuracy: 0.1206
          cmedia/onset: 0.6456
          cmedia/offset: 0.5186
          cmedia/onset_offset: 0.3365
          cmedia/onset_pitch_offset: 0.2828
          cmedia/onset_pitch: 0.4833
          cmedia/note_accuracy: 0.4852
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
          dali/onset: 0.2898
          dali/offset: 0.3395
          dali/onset_offset: 0.1085
          dali/onset_pitch_offset: 0.0265
          dali/onset_pitch: 0.0535
          dali/note_accuracy: 0.1278
          cmedia/onset: 0.6065
          cmedia/offset: 0.4829
          cmedia/onset_offset: 0.2997
          cmedia/onset_pitch_offset: 0.2537
          cmedia/onset_pitch: 0.4595
          cmedia/note_accuracy: 0.4788
      - name: PyramidNet, MedleyDB and DALI too
        data.unlabelled:
          - {corpus: mir-1k, stem: voice, split: all}
          - {corpus: medleydb-singers, split: all}
          - {corpus: dali, songs: vocano, separate: true}
        published:
          molina/onset: 0.8225
          molina/offset: 0.7842
          molina/onset_offset: 0.6712
          molina/onset_pitch_offset: 0.6692
          molina/onset_pitch: 0.7872
          molina/note_accuracy: 0.7741
          dali/onset: 0.304
          dali/offset: 0.3487
          dali/onset_offset: 0.1113
          dali/onset_pitch_offset: 0.0268
          dali/onset_pitch: 0.055
          dali/note_accuracy: 0.1543
          cmedia/onset: 0.6181
          cmedia/offset: 0.4743
          cmedia/onset_offset: 0.2965
          cmedia/onset_pitch_offset: 0.2505
          cmedia/onset_pitch: 0.4728
          cmedia/note_accuracy: 0.5236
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
          dali/onset: 0.3005
          dali/offset: 0.3538
          dali/onset_offset: 0.1046
          dali/onset_pitch_offset: 0.0251
          dali/onset_pitch: 0.0589
          dali/note_accuracy: 0.1606
          cmedia/onset: 0.6012
          cmedia/offset: 0.4531
          cmedia/onset_offset: 0.266
          cmedia/onset_pitch_offset: 0.2295
          cmedia/onset_pitch: 0.4787
          cmedia/note_accuracy: 0.5624
      - name: ResNet-18, MIR-1K
        model.network.kind: resnet18
        published:
          molina/onset: 0.7939
          molina/offset: 0.7676
          molina/onset_offset: 0.6293
          molina/onset_pitch_offset: 0.6276
          molina/onset_pitch: 0.759
          molina/note_accuracy: 0.7329
          dali/onset: 0.267
          dali/offset: 0.3323
          dali/onset_offset: 0.0991
          dali/onset_pitch_offset: 0.0242
          dali/onset_pitch: 0.0519
          dali/note_accuracy: 0.0411
          cmedia/onset: 0.5587
          cmedia/offset: 0.4418
          cmedia/onset_offset: 0.251
          cmedia/onset_pitch_offset: 0.2166
          cmedia/onset_pitch: 0.4376
          cmedia/note_accuracy: 0.4308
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
          dali/onset: 0.2671
          dali/offset: 0.3332
          dali/onset_offset: 0.0965
          dali/onset_pitch_offset: 0.0221
          dali/onset_pitch: 0.0493
          dali/note_accuracy: 0.1117
          cmedia/onset: 0.558
          cmedia/offset: 0.4694
          cmedia/onset_offset: 0.2653
          cmedia/onset_pitch_offset: 0.226
          cmedia/onset_pitch: 0.4312
          cmedia/note_accuracy: 0.4828
      - name: ResNet-18, MedleyDB and DALI too
        model.network.kind: resnet18
        data.unlabelled:
          - {corpus: mir-1k, stem: voice, split: all}
          - {corpus: medleydb-singers, split: all}
          - {corpus: dali, songs: vocano, separate: true}
        published:
          molina/onset: 0.7838
          molina/offset: 0.7851
          molina/onset_offset: 0.6332
          molina/onset_pitch_offset: 0.6304
          molina/onset_pitch: 0.7478
          molina/note_accuracy: 0.7816
          dali/onset: 0.2668
          dali/offset: 0.3329
          dali/onset_offset: 0.0949
          dali/onset_pitch_offset: 0.0228
          dali/onset_pitch: 0.0511
          dali/note_accuracy: 0.1079
          cmedia/onset: 0.5568
          cmedia/offset: 0.4647
          cmedia/onset_offset: 0.2632
          cmedia/onset_pitch_offset: 0.2244
          cmedia/onset_pitch: 0.4351
          cmedia/note_accuracy: 0.4838
