# Laid under every run's configs.
seed_everything: 0
trainer:
  default_root_dir: runs
  devices: 1
  num_sanity_val_steps: 0
  log_every_n_steps: 10
  enable_model_summary: false
  # The DataModules shard their data themselves.
  use_distributed_sampler: false
