# In this folder: python -m experiments.sweep own_sweep.yaml --seeds 0 1
program: experiments/run.py
method: grid
command: ["${env}", "${interpreter}", "${program}", fit, --config, nmp.yaml, "${args}"]
parameters:
  row:
    values:
      - {name: NMP}
      - {name: Ours, config: own_network.yaml}
