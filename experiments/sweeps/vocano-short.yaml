# VAT at a size for one CPU core: the compact network, briefly, with all of SSVD's labels and with two takes'.
# Give --data.root. Epsilon 12 is about the paper's share of the input's deviation.
program: experiments/run.py
method: grid
metric: {name: val/score, goal: maximize}
command:
  - ${env}
  - ${interpreter}
  - ${program}
  - fit
  - --config=vocano.yaml
  - --config=short/singing.yaml
  - --config=short/vocano.yaml
  - --model.vat.iterations=1
  - "--data.val=[{corpus: ssvd, limit: 1}]"
  - "--data.test=[{corpus: ssvd, limit: 20}, pjs]"
  - ${args}
parameters:
  seed_everything:
    values: [0, 1, 2]
  row:
    values:
      - {name: 60 takes no VAT, data.unlabelled: []}
      - {name: 60 takes epsilon 2, model.vat.epsilon: 2.0}
      - {name: 60 takes epsilon 6, model.vat.epsilon: 6.0}
      - {name: 60 takes epsilon 12, model.vat.epsilon: 12.0}
      - {name: 2 takes no VAT, data.train: &few [{corpus: ssvd, limit: 2}], data.unlabelled: []}
      - {name: 2 takes epsilon 2, data.train: *few, model.vat.epsilon: 2.0}
      - {name: 2 takes epsilon 12, data.train: *few, model.vat.epsilon: 12.0}
      - {name: 2 takes epsilon 12 on SSVD, data.train: *few, data.unlabelled: [ssvd], model.vat.epsilon: 12.0}
