# Every row of the paper's table. Its figures pool all frames of a set, and each set chose its own epoch.
# The median rows score the checkpoint of the first row.
program: experiments/run.py
method: grid
metric: {name: val/score, goal: maximize}
command: ["${env}", "${interpreter}", "${program}", fit, --config, melody.yaml, --config, paper/melody.yaml, "${args}"]
parameters:
  seed_everything:
    values: [0]
  row:
    values:
      - name: PianoNet
        model.network.name: pianonet
        model.front_end.gain_per_hz: 0.0
        model.loss.burst_weight: 0.0
        published:
          adc2004/pooled_voicing_recall: 0.8721
          adc2004/pooled_voicing_false_alarm: 0.1462
          adc2004/pooled_raw_pitch_accuracy: 0.8428
          adc2004/pooled_raw_chroma_accuracy: 0.8430
          adc2004/pooled_overall_accuracy: 0.8448
          mirex05/pooled_voicing_recall: 0.9198
          mirex05/pooled_voicing_false_alarm: 0.0614
          mirex05/pooled_raw_pitch_accuracy: 0.8654
          mirex05/pooled_raw_chroma_accuracy: 0.8655
          mirex05/pooled_overall_accuracy: 0.8919
          medleydb-melody/pooled_voicing_recall: 0.6938
          medleydb-melody/pooled_voicing_false_alarm: 0.1374
          medleydb-melody/pooled_raw_pitch_accuracy: 0.6181
          medleydb-melody/pooled_raw_chroma_accuracy: 0.6280
          medleydb-melody/pooled_overall_accuracy: 0.7370
      - name: PianoNet + z-CFP
        model.network.name: pianonet
        model.loss.burst_weight: 0.0
        published:
          adc2004/pooled_voicing_recall: 0.8825
          adc2004/pooled_voicing_false_alarm: 0.0758
          adc2004/pooled_raw_pitch_accuracy: 0.8487
          adc2004/pooled_raw_chroma_accuracy: 0.8493
          adc2004/pooled_overall_accuracy: 0.8627
          mirex05/pooled_voicing_recall: 0.9344
          mirex05/pooled_voicing_false_alarm: 0.0621
          mirex05/pooled_raw_pitch_accuracy: 0.8678
          mirex05/pooled_raw_chroma_accuracy: 0.8679
          mirex05/pooled_overall_accuracy: 0.8933
          medleydb-melody/pooled_voicing_recall: 0.6876
          medleydb-melody/pooled_voicing_false_alarm: 0.1191
          medleydb-melody/pooled_raw_pitch_accuracy: 0.6222
          medleydb-melody/pooled_raw_chroma_accuracy: 0.6310
          medleydb-melody/pooled_overall_accuracy: 0.7480
      - name: PianoNet + median 3
        stage: test
        ckpt_path: ${trainer.default_root_dir}/PianoNet-seed${seed_everything}/checkpoints/best.ckpt
        model.network.name: pianonet
        model.front_end.gain_per_hz: 0.0
        model.loss.burst_weight: 0.0
        model.decoder: {refine: false, median_frames: 3}
        published:
          adc2004/pooled_voicing_recall: 0.8733
          adc2004/pooled_voicing_false_alarm: 0.1458
          adc2004/pooled_raw_pitch_accuracy: 0.8435
          adc2004/pooled_raw_chroma_accuracy: 0.8438
          adc2004/pooled_overall_accuracy: 0.8455
          mirex05/pooled_voicing_recall: 0.9208
          mirex05/pooled_voicing_false_alarm: 0.0615
          mirex05/pooled_raw_pitch_accuracy: 0.8660
          mirex05/pooled_raw_chroma_accuracy: 0.8662
          mirex05/pooled_overall_accuracy: 0.8923
          medleydb-melody/pooled_voicing_recall: 0.6949
          medleydb-melody/pooled_voicing_false_alarm: 0.1377
          medleydb-melody/pooled_raw_pitch_accuracy: 0.6186
          medleydb-melody/pooled_raw_chroma_accuracy: 0.6286
          medleydb-melody/pooled_overall_accuracy: 0.7371
      - name: PianoNet + median 7
        stage: test
        ckpt_path: ${trainer.default_root_dir}/PianoNet-seed${seed_everything}/checkpoints/best.ckpt
        model.network.name: pianonet
        model.front_end.gain_per_hz: 0.0
        model.loss.burst_weight: 0.0
        model.decoder: {refine: false, median_frames: 7}
        published:
          adc2004/pooled_voicing_recall: 0.8758
          adc2004/pooled_voicing_false_alarm: 0.1453
          adc2004/pooled_raw_pitch_accuracy: 0.8446
          adc2004/pooled_raw_chroma_accuracy: 0.8448
          adc2004/pooled_overall_accuracy: 0.8465
          mirex05/pooled_voicing_recall: 0.9247
          mirex05/pooled_voicing_false_alarm: 0.0614
          mirex05/pooled_raw_pitch_accuracy: 0.8678
          mirex05/pooled_raw_chroma_accuracy: 0.8680
          mirex05/pooled_overall_accuracy: 0.8935
          medleydb-melody/pooled_voicing_recall: 0.6971
          medleydb-melody/pooled_voicing_false_alarm: 0.1383
          medleydb-melody/pooled_raw_pitch_accuracy: 0.6192
          medleydb-melody/pooled_raw_chroma_accuracy: 0.6291
          medleydb-melody/pooled_overall_accuracy: 0.7371
      - name: PianoNet + median 15
        stage: test
        ckpt_path: ${trainer.default_root_dir}/PianoNet-seed${seed_everything}/checkpoints/best.ckpt
        model.network.name: pianonet
        model.front_end.gain_per_hz: 0.0
        model.loss.burst_weight: 0.0
        model.decoder: {refine: false, median_frames: 15}
        published:
          adc2004/pooled_voicing_recall: 0.8913
          adc2004/pooled_voicing_false_alarm: 0.1421
          adc2004/pooled_raw_pitch_accuracy: 0.8489
          adc2004/pooled_raw_chroma_accuracy: 0.8491
          adc2004/pooled_overall_accuracy: 0.8506
          mirex05/pooled_voicing_recall: 0.9327
          mirex05/pooled_voicing_false_alarm: 0.0658
          mirex05/pooled_raw_pitch_accuracy: 0.8682
          mirex05/pooled_raw_chroma_accuracy: 0.8684
          mirex05/pooled_overall_accuracy: 0.8921
          medleydb-melody/pooled_voicing_recall: 0.7031
          medleydb-melody/pooled_voicing_false_alarm: 0.1443
          medleydb-melody/pooled_raw_pitch_accuracy: 0.6191
          medleydb-melody/pooled_raw_chroma_accuracy: 0.6290
          medleydb-melody/pooled_overall_accuracy: 0.7342
      - name: PianoNet + burst
        model.network.name: pianonet
        model.front_end.gain_per_hz: 0.0
        published:
          adc2004/pooled_voicing_recall: 0.9092
          adc2004/pooled_voicing_false_alarm: 0.1358
          adc2004/pooled_raw_pitch_accuracy: 0.8606
          adc2004/pooled_raw_chroma_accuracy: 0.8612
          adc2004/pooled_overall_accuracy: 0.8613
          mirex05/pooled_voicing_recall: 0.9187
          mirex05/pooled_voicing_false_alarm: 0.0579
          mirex05/pooled_raw_pitch_accuracy: 0.8750
          mirex05/pooled_raw_chroma_accuracy: 0.8750
          mirex05/pooled_overall_accuracy: 0.8994
          medleydb-melody/pooled_voicing_recall: 0.7116
          medleydb-melody/pooled_voicing_false_alarm: 0.1577
          medleydb-melody/pooled_raw_pitch_accuracy: 0.6366
          medleydb-melody/pooled_raw_chroma_accuracy: 0.6481
          medleydb-melody/pooled_overall_accuracy: 0.7366
      - name: PianoNet + z-CFP + burst
        model.network.name: pianonet
        published:
          adc2004/pooled_voicing_recall: 0.9050
          adc2004/pooled_voicing_false_alarm: 0.0799
          adc2004/pooled_raw_pitch_accuracy: 0.8576
          adc2004/pooled_raw_chroma_accuracy: 0.8582
          adc2004/pooled_overall_accuracy: 0.8692
          mirex05/pooled_voicing_recall: 0.9284
          mirex05/pooled_voicing_false_alarm: 0.0639
          mirex05/pooled_raw_pitch_accuracy: 0.8757
          mirex05/pooled_raw_chroma_accuracy: 0.8759
          mirex05/pooled_overall_accuracy: 0.8976
          medleydb-melody/pooled_voicing_recall: 0.6888
          medleydb-melody/pooled_voicing_false_alarm: 0.1229
          medleydb-melody/pooled_raw_pitch_accuracy: 0.6205
          medleydb-melody/pooled_raw_chroma_accuracy: 0.6291
          medleydb-melody/pooled_overall_accuracy: 0.7453
      - name: MSNet
        model.network.name: msnet
        model.front_end.gain_per_hz: 0.0
        model.loss.burst_weight: 0.0
        published:
          adc2004/pooled_voicing_recall: 0.8978
          adc2004/pooled_voicing_false_alarm: 0.2312
          adc2004/pooled_raw_pitch_accuracy: 0.8083
          adc2004/pooled_raw_chroma_accuracy: 0.8160
          adc2004/pooled_overall_accuracy: 0.8010
          mirex05/pooled_voicing_recall: 0.8485
          mirex05/pooled_voicing_false_alarm: 0.1144
          mirex05/pooled_raw_pitch_accuracy: 0.7776
          mirex05/pooled_raw_chroma_accuracy: 0.7809
          mirex05/pooled_overall_accuracy: 0.8168
          medleydb-melody/pooled_voicing_recall: 0.5349
          medleydb-melody/pooled_voicing_false_alarm: 0.0941
          medleydb-melody/pooled_raw_pitch_accuracy: 0.4690
          medleydb-melody/pooled_raw_chroma_accuracy: 0.4824
          medleydb-melody/pooled_overall_accuracy: 0.6815
      - name: MSNet + z-CFP + burst
        model.network.name: msnet
        published:
          adc2004/pooled_voicing_recall: 0.9061
          adc2004/pooled_voicing_false_alarm: 0.1462
          adc2004/pooled_raw_pitch_accuracy: 0.8196
          adc2004/pooled_raw_chroma_accuracy: 0.8257
          adc2004/pooled_overall_accuracy: 0.8259
          mirex05/pooled_voicing_recall: 0.8838
          mirex05/pooled_voicing_false_alarm: 0.1485
          mirex05/pooled_raw_pitch_accuracy: 0.8083
          mirex05/pooled_raw_chroma_accuracy: 0.8101
          mirex05/pooled_overall_accuracy: 0.8239
          medleydb-melody/pooled_voicing_recall: 0.6295
          medleydb-melody/pooled_voicing_false_alarm: 0.1460
          medleydb-melody/pooled_raw_pitch_accuracy: 0.5360
          medleydb-melody/pooled_raw_chroma_accuracy: 0.5531
          medleydb-melody/pooled_overall_accuracy: 0.6907
      - name: FTANet
        model.network.name: ftanet
        model.front_end.gain_per_hz: 0.0
        model.loss.burst_weight: 0.0
        published:
          adc2004/pooled_voicing_recall: 0.8126
          adc2004/pooled_voicing_false_alarm: 0.0270
          adc2004/pooled_raw_pitch_accuracy: 0.7717
          adc2004/pooled_raw_chroma_accuracy: 0.7736
          adc2004/pooled_overall_accuracy: 0.8089
          mirex05/pooled_voicing_recall: 0.8734
          mirex05/pooled_voicing_false_alarm: 0.0511
          mirex05/pooled_raw_pitch_accuracy: 0.8156
          mirex05/pooled_raw_chroma_accuracy: 0.8161
          mirex05/pooled_overall_accuracy: 0.8640
          medleydb-melody/pooled_voicing_recall: 0.6244
          medleydb-melody/pooled_voicing_false_alarm: 0.1041
          medleydb-melody/pooled_raw_pitch_accuracy: 0.5594
          medleydb-melody/pooled_raw_chroma_accuracy: 0.5658
          medleydb-melody/pooled_overall_accuracy: 0.7230
      - name: FTANet + z-CFP + burst
        model.network.name: ftanet
        published:
          adc2004/pooled_voicing_recall: 0.9029
          adc2004/pooled_voicing_false_alarm: 0.1083
          adc2004/pooled_raw_pitch_accuracy: 0.8506
          adc2004/pooled_raw_chroma_accuracy: 0.8519
          adc2004/pooled_overall_accuracy: 0.8582
          mirex05/pooled_voicing_recall: 0.9050
          mirex05/pooled_voicing_false_alarm: 0.0663
          mirex05/pooled_raw_pitch_accuracy: 0.8394
          mirex05/pooled_raw_chroma_accuracy: 0.8399
          mirex05/pooled_overall_accuracy: 0.8736
          medleydb-melody/pooled_voicing_recall: 0.6371
          medleydb-melody/pooled_voicing_false_alarm: 0.0935
          medleydb-melody/pooled_raw_pitch_accuracy: 0.5632
          medleydb-melody/pooled_raw_chroma_accuracy: 0.5729
          medleydb-melody/pooled_overall_accuracy: 0.7302
