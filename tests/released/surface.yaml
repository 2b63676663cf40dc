commands:
  notewright --help: --version transcribe evaluate export
  notewright transcribe --help: >
    -o --model --format --overwrite --skip-existing --device --threads -q --separate --separator-weights
    --tempo --time-signature --first-downbeat --onset-threshold --frame-threshold --minimum-note-length
    --minimum-frequency --maximum-frequency --no-melodia --multiple-pitch-bends --midi-tempo
    --sonification-samplerate --output --quiet nmp voice melody score midi csv multipitch npz png wav jams
    musicxml
  notewright evaluate --help: --json
  notewright export --help: --half --overwrite
  experiments.run --help: --config --ckpt_path --print_config fit validate test predict corpora
  experiments.run corpora --help: --root --download
  experiments.sweep --help: --seeds --rows --out --no-test --scores --list --trial --slurm
  experiments.report --help: -o --baseline --scores --out
  benchmarks --help: >
    --model --repeats --basic-pitch --audio --seconds --minutes --steps transcribe hour training accuracy
  experiments.sweep attention-supervision.yaml --list: falling fixed-1 fixed-0 onsets-5 onsets-25

shared_settings: >
  seed_everything model.optimiser.name model.optimiser.lr model.optimiser.weight_decay model.optimiser.eps
  model.optimiser.schedule model.optimiser.patience model.decoder model.tune model.init_from data.train
  data.val data.test data.root data.cache_dir data.batch_size data.steps_per_epoch data.val_batches
  data.num_workers run.name run.monitor run.patience run.wandb run.group run.tags run.published ckpt_path
  trainer

settings:
  nmp.yaml:
    classes: [lightning_modules.nmp.NMP, datamodules.nmp.NmpData]
    keys: >
      model.front_end.fast model.network.architecture model.network.harmonic_stacking model.network.contour
      model.network.first_convolution model.network.frozen_batch_norm model.network.fast model.network.width
      model.network.blocks model.loss.label_smoothing model.loss.onset_form model.loss.onset_weight
      model.loss.onset_scale data.augmentation.noise data.augmentation.snr_db data.augmentation.equaliser
      data.augmentation.equaliser_bands data.augmentation.equaliser_db data.augmentation.reverb
      data.augmentation.rt60_s data.augmentation.wet data.augmentation.band_limit data.crop_samples
      data.transpose_semitones data.soft_targets data.noise_only
  hcn.yaml:
    classes: [lightning_modules.hcn.HCN, datamodules.singing.SingingData]
    keys: >
      model.front_end.kind model.front_end.maps model.front_end.pitch model.network.kind
      model.network.objective model.network.width model.network.blocks model.patch_cnn data.frames data.passes
      data.recording_statistics data.unlabelled data.unlabelled_batch_size data.augmentation.noise
      data.augmentation.snr_db data.augmentation.equaliser data.augmentation.equaliser_bands
      data.augmentation.equaliser_db data.augmentation.reverb data.augmentation.rt60_s data.augmentation.wet
      data.augmentation.band_limit data.transpose_semitones data.noise_only data.peaked_targets
      data.score_timed
  vocano.yaml:
    classes: [lightning_modules.vocano.VOCANO, datamodules.singing.SingingData]
    keys: >
      model.front_end.kind model.front_end.maps model.front_end.pitch model.network.kind model.network.depth
      model.network.widening model.network.width model.network.blocks model.network.members model.vat.weight
      model.vat.epsilon model.vat.xi model.vat.iterations model.vat.epochs model.augmentation.shift_rows
      model.augmentation.mask_rows model.patch_cnn data.frames data.passes data.recording_statistics
      data.unlabelled data.unlabelled_batch_size data.augmentation.noise data.augmentation.snr_db
      data.augmentation.equaliser data.augmentation.equaliser_bands data.augmentation.equaliser_db
      data.augmentation.reverb data.augmentation.rt60_s data.augmentation.wet data.augmentation.band_limit
      data.transpose_semitones data.noise_only data.peaked_targets data.score_timed
  melody.yaml bundled/melody.yaml:
    classes: [lightning_modules.melody.Melody, datamodules.melody.MelodyData]
    keys: >
      model.front_end.gain_per_hz model.front_end.windows model.front_end.hop model.front_end.dft_size
      model.front_end.highest_hz model.front_end.bins_per_octave model.front_end.scaling model.network.name
      model.network.width model.loss.form model.loss.label_smoothing model.loss.blur_cents
      model.loss.burst_weight model.loss.voiced_window model.loss.unvoiced_window model.loss.steepness
      model.loss.pooled data.segment_frames data.remix.semitones data.remix.voice_db
      data.remix.own_accompaniment data.remix.voiceless data.remix.unaccompanied data.remix.backing_voice
      data.remix.tones data.accompaniments
  attention.yaml bundled/score.yaml:
    classes: [lightning_modules.attention.Attention, datamodules.attention.AttentionData]
    keys: >
      model.front_end.sample_rate model.front_end.window model.front_end.hop model.front_end.scale
      model.front_end.bands model.front_end.stack model.front_end.skip model.network.encoder_layers
      model.network.encoder_size model.network.dropout model.network.decoder_size model.network.attention_size
      model.network.location_filters model.network.location_width model.network.stem_channels
      model.guide.schedule model.guide.weight model.guide.slope model.guide.epsilon data.bars data.onset_share
      data.keep_silent data.augmentation.noise data.augmentation.snr_db data.augmentation.equaliser
      data.augmentation.equaliser_bands data.augmentation.equaliser_db data.augmentation.reverb
      data.augmentation.rt60_s data.augmentation.wet data.augmentation.band_limit data.transpose_semitones
      data.detune_semitones data.jitter_s data.quieter_db
  patch_cnn.yaml:
    classes: [lightning_modules.patch_cnn.PatchCNN, datamodules.patch_cnn.PatchCnnData]
    keys: >
      model.negative_share data.frames data.gain_db

corpora:
  synthetic: [kind, count, duration_s, seed]
  soundfont: [count, duration_s, seed, families, textures, midi_folder]
  isolated-notes: [count, duration_s, seed, families, textures, midi_folder]
  adc2004: []
  bach10: []
  cmedia: []
  maps: [corrected]
  mir-1k: []
  mirex05: []
  molina: []
  pjs: [corrected]
  ssvd: [corrected]
  dali: []
  guitarset: [corrected]
  ikala: []
  maestro: [sustain_pedal, max_duration_s]
  medleydb-melody: []
  medleydb-pitch: [singers_only]
  medleydb-singers: []
  phenicx: []
  rwc-popular: []
  slakh: [sustain_pedal, per_instrument]
  tonas: []
  vocadito: [annotator]

# Below experiments/.
files: >
  run.py sweep.py report.py configs/attention.yaml configs/bundled/melody-finish.yaml
  configs/bundled/melody.yaml configs/bundled/nmp.yaml configs/bundled/patch_cnn.yaml
  configs/bundled/score.yaml configs/bundled/voice-finish.yaml configs/bundled/voice.yaml
  configs/defaults.yaml configs/hcn.yaml configs/melody.yaml configs/nmp-finetune.yaml configs/nmp.yaml
  configs/paper/attention.yaml configs/paper/hcn.yaml configs/paper/melody.yaml configs/paper/nmp.yaml
  configs/paper/patch_cnn.yaml configs/paper/vocano.yaml configs/patch_cnn.yaml configs/short/attention.yaml
  configs/short/singing.yaml configs/short/vocano.yaml configs/vocano.yaml slurm/array.sbatch slurm/job.sbatch
  slurm/nodes.sbatch slurm/sweep.sbatch sweeps/attention-supervision.yaml sweeps/hcn-inputs.yaml
  sweeps/hcn-objectives.yaml sweeps/melody-ablation.yaml sweeps/melody-short.yaml sweeps/nmp-ablation.yaml
  sweeps/vocano-unlabelled.yaml sweeps/vocano-vat.yaml

exported: >
  Meter Note Notes NotewrightError PitchTrack Score ScoreEvent Transcription load_transcriber transcribe
  write_midi

importable: >
  notewright.audio:Audio notewright.chunking:run_chunked notewright.clock:FrameClock
  notewright.description:FORMAT_VERSION notewright.transcriber:Transcriber.activations
  notewright.transcriber:Transcriber.decode notewright.models.base:Model notewright.models.nmp:MODEL
  notewright.models.attention:MODEL notewright.networks notewright.networks.attention notewright.features.cfp
  notewright.features.stretched notewright.decoding.segments notewright.decoding.quantise:quantise
  lightning_modules.base:TranscriptionModule.losses lightning_modules.base:TranscriptionModule.scores
  datamodules.base:TranscriptionData.example datamodules.corpora.composition
  datamodules.corpora.synthetic.recordings datamodules.corpora.rendered.recording benchmarks.plain_port

# What follows * can only be given by keyword.
signatures:
  notewright:Meter: tempo_bpm time_signature first_downbeat_s
  notewright:Note: onset_s offset_s pitch_midi velocity bends_semitones
  notewright:Notes: notes
  notewright:PitchTrack: time_s frequency_hz confidence
  notewright:Score: events meter
  notewright:ScoreEvent: pitch_midi sixteenths
  notewright:Transcription: notes f0 score activations
  notewright:load_transcriber: model device threads
  notewright:transcribe: audio sample_rate model * meter separate separator_weights device threads
  notewright:write_midi: path notes meter multiple_pitch_bends
  notewright.decoding.quantise:quantise: notes meter
  notewright.chunking:run_chunked: blocks chunking predict batch_size on_steps
  notewright.clock:FrameClock: sample_rate hop first_sample
  notewright.models.base:Model: front_end network decoder
  notewright.transcriber:Transcriber.activations: self audio meter progress
  notewright.transcriber:Transcriber.decode: self activations decoder
  datamodules.base:TranscriptionData.example: self mixture rng augment
