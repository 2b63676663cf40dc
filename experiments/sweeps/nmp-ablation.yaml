# NMP without its contour head (NMP-P) and without harmonic stacking (NMP-H).
program: experiments/run.py
method: grid
metric: {name: val/score, goal: maximize}
command: ["${env}", "${interpreter}", "${program}", fit, --config, nmp.yaml, --config, paper/nmp.yaml, "${args}"]
parameters:
  row:
    values:
      - name: NMP
        published:
          molina/frame_accuracy: 0.63
          molina/onset_pitch: 0.52
          molina/onset_pitch_offset: 0.35
          guitarset/frame_accuracy: 0.70
          guitarset/onset_pitch: 0.79
          guitarset/onset_pitch_offset: 0.56
          maestro/frame_accuracy: 0.38
          maestro/onset_pitch: 0.71
          maestro/onset_pitch_offset: 0.11
          slakh/frame_accuracy: 0.44
          slakh/onset_pitch: 0.42
          slakh/onset_pitch_offset: 0.21
          phenicx/frame_accuracy: 0.53
          phenicx/onset_pitch: 0.49
          phenicx/onset_pitch_offset: 0.35
      - name: NMP-P
        model.network.contour: false
        published:
          molina/frame_accuracy: 0.60
          molina/onset_pitch: 0.55
          molina/onset_pitch_offset: 0.38
          guitarset/frame_accuracy: 0.67
          guitarset/onset_pitch: 0.78
          guitarset/onset_pitch_offset: 0.55
          maestro/frame_accuracy: 0.36
          maestro/onset_pitch: 0.65
          maestro/onset_pitch_offset: 0.12
          slakh/frame_accuracy: 0.40
          slakh/onset_pitch: 0.43
          slakh/onset_pitch_offset: 0.23
          phenicx/frame_accuracy: 0.50
          phenicx/onset_pitch: 0.51
          phenicx/onset_pitch_offset: 0.36
      - name: NMP-H
        model.network.harmonic_stacking: false
        published:
          molina/frame_accuracy: 0.45
          molina/onset_pitch: 0.36
          molina/onset_pitch_offset: 0.20
          guitarset/frame_accuracy: 0.50
          guitarset/onset_pitch: 0.65
          guitarset/onset_pitch_offset: 0.40
          maestro/frame_accuracy: 0.27
          maestro/onset_pitch: 0.48
          maestro/onset_pitch_offset: 0.10
          slakh/frame_accuracy: 0.33
          slakh/onset_pitch: 0.36
          slakh/onset_pitch_offset: 0.17
          phenicx/frame_accuracy: 0.37
          phenicx/onset_pitch: 0.39
          phenicx/onset_pitch_offset: 0.23
