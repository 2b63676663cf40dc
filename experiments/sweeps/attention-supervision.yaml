# The three schedules for lambda, and shares of the onset times, which the paper gives only as a plot.
program: experiments/run.py
method: grid
metric: {name: val/score, goal: maximize}
command: ["${env}", "${interpreter}", "${program}", fit, --config, attention.yaml, --config, paper/attention.yaml, "${args}"]
parameters:
  row:
    values:
      - name: falling
        published: {rwc-popular/segment_ner: 0.430, rwc-popular/segment_per: 0.247, rwc-popular/segment_ver: 0.296}
      - name: fixed-1
        model.guide.schedule: fixed
        published: {rwc-popular/segment_ner: 0.488, rwc-popular/segment_per: 0.316, rwc-popular/segment_ver: 0.348}
      - name: fixed-0
        model.guide.schedule: fixed
        model.guide.weight: 0.0
        published: {rwc-popular/segment_ner: 1.198, rwc-popular/segment_per: 0.900, rwc-popular/segment_ver: 0.968}
      - {name: onsets-5, data.onset_share: 0.05}
      - {name: onsets-10, data.onset_share: 0.1}
      - {name: onsets-25, data.onset_share: 0.25}
      - {name: onsets-50, data.onset_share: 0.5}
      - {name: onsets-75, data.onset_share: 0.75}
