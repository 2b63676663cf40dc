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
  class_path: lightning_modules.melody.Melody
  init_args:
    front_end:
      gain_per_hz: 0.0006
      windows:
      - 768
      hop: 80
      dft_size: 4000
      highest_hz: 2050.0
      bins_per_octave: 60
      scaling: recording
    network:
      name: harmonic
      width: 0.1
    loss:
      form: binary
      label_smoothing: 0.02
      blur_cents: 0.0
      burst_weight: 0.01
      voiced_window: 30
      unvoiced_window: 7
      steepness: 5.0
      pooled: false
    optimiser:
      name: muon
      lr: 0.02
      weight_decay: 0.0
      eps: 1.0e-08
      schedule: decay
      patience: 10
    decoder: null
    tune: null
    init_from: null
data:
  class_path: datamodules.melody.MelodyData
  init_args:
    segment_frames: 64
    remix: null
    accompaniments: null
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
    steps_per_epoch: 120
    val_batches: 0
    num_workers: 0
run:
  name: melody
  monitor: val/score
  patience: null
  wandb: false
  group: null
  tags: []
  published: {}
