# The second stage of `beats`, laid over bundled/beats.yaml: real songs, model-labelled by the first stage.
# Give that stage's checkpoint as --model.init_from and as --data.teacher.
model:
  init_args:
    optimiser: {name: muon, lr: 0.003, weight_decay: 0.05, schedule: decay}
    tune:
      beat_threshold: [0.1, 0.15, 0.25]
      period_weight: [0.5, 1.0, 2.0]
data:
  init_args:
    train:
      - {corpus: asap, passages: 4, weight: 2.4}
      - {corpus: pop909, passages: 2, duration_s: 24, weight: 1.0}
      - {corpus: groove, duration_s: 22, weight: 1.2}
      - {corpus: bands, count: 700, duration_s: 18, weight: 1.8}
      - {corpus: "${data.init_args.root}/sp-cup", weight: 2.0}
      - {corpus: pjs, weight: 0.3}
      - {corpus: mir-st500, weight: 0.5}
      - {corpus: "${data.init_args.root}/ultrastar", weight: 0.9}
      - {corpus: mir-1k, limit: 480, weight: 0.6}
trainer:
  max_epochs: 2
  check_val_every_n_epoch: 2
