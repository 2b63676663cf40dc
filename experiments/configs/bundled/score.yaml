# Laid over attention.yaml: the bundled `score` weights. Needs PJS under data.root.
model:
  init_args:
    # Four frames to a sixteenth, stacked into one step.
    front_end: {sample_rate: 12000, window: 768, hop: 300, scale: log-pitch, bands: 264, stack: 4, skip: 4}
    network:
      stem_channels: 32
      encoder_layers: 2
      encoder_size: 64
      dropout: 0.05
      decoder_size: 64
      attention_size: 48
      location_filters: 16
      location_width: 35
    guide: {schedule: fixed}
    optimiser: {name: muon, lr: 6.0e-3, weight_decay: 0.05, schedule: decay}
    decoder: {window_bars: 2}
data:
  init_args:
    train:
      - {corpus: synthetic, kind: singer, count: 600, duration_s: 12, weight: 3}
      - {corpus: pjs, weight: 1}
    val: [{corpus: synthetic, kind: singer, count: 16}, pjs]
    test: [{corpus: synthetic, kind: singer, count: 40}, pjs]
    bars: [1, 2]
    keep_silent: true
    augmentation: {noise: 0.4, snr_db: [15, 50], equaliser: 0.4, equaliser_db: 10, reverb: 0.3, band_limit: 0.15}
    transpose_semitones: 4
    detune_semitones: 0.25
    jitter_s: 0.025
    quieter_db: 15
    batch_size: 16
    steps_per_epoch: 800
trainer:
  max_epochs: 5
  precision: bf16-mixed
