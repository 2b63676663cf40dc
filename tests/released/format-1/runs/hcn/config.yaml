seed_everything: 0
trainer:
  accelerator: cpu
  strategy: auto
  devices: 1
  num_nodes: 1
  precision: null
  logger: null
  callbacks: null
  fast_dev_run: false
  max_epochs: 1
  min_epochs: null
  max_steps: -1
  min_steps: null
  max_time: null
  limit_train_batches: null
  limit_val_batches: null
  limit_test_batches: null
  limit_predict_batches: null
  overfit_batches: 0.0
  val_check_interval: null
  check_val_every_n_epoch: 1
  num_sanity_val_steps: 0
  log_every_n_steps: 10
  enable_checkpointing: null
  enable_progress_bar: false
  enable_model_summary: false
  accumulate_grad_batches: 1
  gradient_clip_val: null
  gradient_clip_algorithm: null
  deterministic: null
  benchmark: null
  inference_mode: true
  use_distributed_sampler: false
  profiler: null
  detect_anomaly: false
  barebones: false
  plugins: null
  sync_batchnorm: false
  reload_dataloaders_every_n_epochs: 0
  default_root_dir: runs
  enable_autolog_hparams: true
  model_registry: null
model:
  class_path: lightning_modules.hcn.HCN
  init_args:
    front_end:
      kind: cfp
      maps:
      - rise
      - salience
      pitch: harmonic
    network:
      kind: compact
      objective: hcn2
      width: 8
      blocks: 1
    patch_cnn: null
    optimiser:
      name: muon
      lr: 0.01
      weight_decay: 0.0
      eps: 1.0e-08
      schedule: decay
      patience: 10
    decoder: null
    tune: null
    init_from: null
data:
  class_path: datamodules.singing.SingingData
  init_args:
    frames: 100
    passes: null
    recording_statistics: true
    unlabelled: null
    unlabelled_batch_size: null
    augmentation:
      noise: 0.0
      snr_db:
      - 20.0
      - 50.0
      equaliser: 0.0
      equaliser_bands: 1
      equaliser_db: 6.0
      reverb: 0.0
      rt60_s:
      - 0.1
      - 0.8
      wet: 0.3
      band_limit: 0.0
    transpose_semitones: 0.0
    noise_only: 0.0
    peaked_targets: false
    score_timed: null
    train:
    - corpus: take
      split: all
    val:
    - corpus: take
      split: all
    test:
    - corpus: take
      split: all
    root: ~/datasets
    cache_dir: null
    batch_size: 1
    steps_per_epoch: 60
    val_batches: 0
    num_workers: 0
run:
  name: hcn
  monitor: val/score
  patience: null
  wandb: false
  group: null
  tags: []
  published: {}
