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
  gradient_clip_val: 5.0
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
  class_path: lightning_modules.attention.Attention
  init_args:
    front_end:
      sample_rate: 44100
      window: 2048
      hop: 441
      scale: log-mel
      bands: 40
      stack: 1
      skip: 10
    network:
      encoder_layers: 1
      encoder_size: 12
      dropout: 0.0
      decoder_size: 16
      attention_size: 8
      location_filters: 2
      location_width: 9
      stem_channels: 0
    guide:
      schedule: falling
      weight: 1.0
      slope: 0.001
      epsilon: 0.0001
    optimiser:
      name: muon
      lr: 0.03
      weight_decay: 0.01
      eps: 1.0e-08
      schedule: decay
      patience: 10
    decoder:
      window_bars: 2
    tune:
      timing:
      - values
      - attention
    init_from: null
data:
  class_path: datamodules.attention.AttentionData
  init_args:
    bars:
    - 1
    - 2
    steps_per_epoch: 250
    onset_share: 1.0
    keep_silent: false
    augmentation: null
    transpose_semitones: 0
    detune_semitones: 0.0
    jitter_s: 0.0
    quieter_db: 0.0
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
    batch_size: 3
    val_batches: 0
    num_workers: 0
run:
  name: attention
  monitor: val/score
  patience: null
  wandb: false
  group: null
  tags: []
  published: {}
