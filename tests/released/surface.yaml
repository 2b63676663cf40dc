commands:
  notewright --help: --version transcribe evaluate export
  notewright transcribe --help: >
    -o --model --format --overwrite --skip-existing --device --threads -q --separate --separator-weights
    --tempo --time-signature --first-downbeat --onset-threshold --frame-threshold --minimum-note-length
    --minimum-frequency --maximum-frequency --no-melodia --multiple-pitch-bends --midi-tempo
    --sonification-samplerate --output --quiet nmp voice melody score midi csv multipitch npz png wav jams
    musicxml
    --reference --beats --quantise --melodia --tuning --program beats mirex html auto half double
  notewright evaluate --help: --json
  notewright export --help: --half --overwrite --int8
  experiments.run --help: --config --ckpt_path --print_config fit validate test predict corpora cache
  experiments.run cache --help: --workers --dry-run
  experiments.run corpora --help: --root --download
  experiments.sweep --help: --seeds --rows --out --no-test --scores --list --trial --slurm
  experiments.report --help: -o --baseline --scores --out
  experiments.rhythm --help: --asap --generated --steps
  benchmarks.sheets --help: --asap --pjs --split --seconds --model --font
  benchmarks --help: >
    --model --repeats --basic-pitch --audio --seconds --minutes --steps transcribe hour training accuracy
    --peer --environments --keep --drums engines conditions basic-pitch swiftf0 harmonica harmonica-nano
  experiments.sweep attention-supervision.yaml --list: falling fixed-1 fixed-0 onsets-5 onsets-25

shared_settings: >
  seed_everything model.optimiser.name model.optimiser.lr model.optimiser.weight_decay model.optimiser.eps
  model.optimiser.schedule model.optimiser.patience model.decoder model.tune model.init_from data.train
  data.val data.test data.root data.cache_dir data.batch_size data.steps_per_epoch data.val_batches
  data.num_workers run.name run.monitor run.patience run.wandb run.group run.tags run.published ckpt_path
  trainer run.score_once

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
      data.transpose_semitones data.soft_targets data.noise_only data.augmentation.echo
      data.augmentation.chorus data.augmentation.compression data.augmentation.codec data.detune_semitones
      data.cuts data.drums data.drums_share data.drums_db
  hcn.yaml:
    classes: [lightning_modules.hcn.HCN, datamodules.singing.SingingData]
    keys: >
      model.front_end.kind model.front_end.maps model.front_end.pitch model.network.kind
      model.network.objective model.network.width model.network.blocks model.patch_cnn data.frames data.passes
      data.recording_statistics data.unlabelled data.unlabelled_batch_size data.augmentation.noise
      data.augmentation.snr_db data.augmentation.equaliser data.augmentation.equaliser_bands
      data.augmentation.equaliser_db data.augmentation.reverb data.augmentation.rt60_s data.augmentation.wet
      data.augmentation.band_limit data.transpose_semitones data.noise_only data.peaked_targets
      data.score_timed data.augmentation.echo data.augmentation.chorus data.augmentation.compression
      data.augmentation.codec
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
      data.transpose_semitones data.noise_only data.peaked_targets data.score_timed data.augmentation.echo
      data.augmentation.chorus data.augmentation.compression data.augmentation.codec
  melody.yaml bundled/melody.yaml:
    classes: [lightning_modules.melody.Melody, datamodules.melody.MelodyData]
    keys: >
      model.front_end.gain_per_hz model.front_end.windows model.front_end.hop model.front_end.dft_size
      model.front_end.highest_hz model.front_end.bins_per_octave model.front_end.scaling model.network.name
      model.network.width model.loss.form model.loss.label_smoothing model.loss.blur_cents
      model.loss.burst_weight model.loss.voiced_window model.loss.unvoiced_window model.loss.steepness
      model.loss.pooled data.segment_frames data.remix.semitones data.remix.voice_db
      data.remix.own_accompaniment data.remix.voiceless data.remix.unaccompanied data.remix.backing_voice
      data.remix.tones data.accompaniments model.network.note_width model.network.note_blocks
      data.remix.doubled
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
      data.detune_semitones data.jitter_s data.quieter_db data.augmentation.echo data.augmentation.chorus
      data.augmentation.compression data.augmentation.codec
  patch_cnn.yaml:
    classes: [lightning_modules.patch_cnn.PatchCNN, datamodules.patch_cnn.PatchCnnData]
    keys: >
      model.negative_share data.frames data.gain_db
  beats.yaml:
    classes: [lightning_modules.beats.BeatTracker, datamodules.beats.BeatData]
    keys: >
      model.network.width model.network.blocks model.network.dropout data.augmentation.noise
      data.augmentation.snr_db data.augmentation.equaliser data.augmentation.equaliser_bands
      data.augmentation.equaliser_db data.augmentation.reverb data.augmentation.rt60_s data.augmentation.wet
      data.augmentation.band_limit data.augmentation.echo data.augmentation.chorus
      data.augmentation.compression data.augmentation.codec data.crop_s data.speed_semitones data.noise_only
      data.teacher
  melody-notes.yaml:
    classes: [lightning_modules.melody_notes.MelodyNotes, datamodules.melody.notes.MelodyNoteData]
    keys: >
      model.pitch_model model.width model.blocks data.frames data.treatments data.remix.semitones
      data.remix.voice_db data.remix.own_accompaniment data.remix.voiceless data.remix.unaccompanied
      data.remix.backing_voice data.remix.tones data.remix.doubled data.accompaniments data.stretch

# The keywords of `transcribe` and the keys of `model.decoder`, by bundled model.
decoders:
  nmp: >
    onset_threshold frame_threshold minimum_note_length_ms minimum_frequency_hz maximum_frequency_hz
    melodia_trick infer_onsets gap_frames onset_spacing_frames restrike_threshold release_ratio fine_pitch
    released_quirks tuning_hz estimate_tuning drop_echoes
  voice: >
    rule onset_threshold offset_threshold close_legato voicing_threshold pitch_quantile minimum_note_length_ms
    follow_pitch dynamics tuning_hz
  melody: >
    voicing_threshold refine median_frames shortest_note_s note_change_cost onset_threshold tuning_hz
  score: >
    window_bars timing
  beats: >
    beats_per_bar pulse_threshold beat_threshold stiffness rubato_stiffness jump_cost period_weight
    bar_length_weight odd_bar_cost

corpora:
  synthetic: [kind, count, duration_s, seed]
  soundfont: [count, duration_s, seed, families, textures, midi_folder, overdriven]
  isolated-notes: [count, duration_s, seed, families, textures, midi_folder, overdriven]
  adc2004: []
  bach10: []
  cmedia: []
  maps: [corrected]
  mir-1k: []
  mirex05: []
  molina: []
  pjs: [corrected]
  ssvd: [corrected]
  dali: [songs]
  guitarset: [corrected, mode]
  ikala: []
  maestro: [sustain_pedal, max_duration_s]
  medleydb-melody: []
  medleydb-pitch: [singers_only]
  medleydb-singers: []
  phenicx: []
  rwc-popular: [corrected]
  slakh: [sustain_pedal, per_instrument]
  tonas: []
  vocadito: [annotator]
  synthesiser: [count, duration_s, seed, families, textures, midi_folder, overdriven]
  drums: [midi_folder, count, duration_s]
  asap: [passages, duration_s]
  bands: [count, duration_s]
  groove: [passages, duration_s]
  pop909: [passages, duration_s]
  bach-violin: []
  mir-st500: []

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
  configs/beats.yaml configs/bundled/beats-finish.yaml configs/bundled/beats.yaml
  configs/bundled/melody-notes.yaml configs/cpu/attention.yaml configs/cpu/hcn.yaml configs/cpu/msnet.yaml
  configs/cpu/nmp.yaml configs/cpu/pianonet.yaml configs/cpu/vocano.yaml configs/melody-notes.yaml
  configs/paper/attention-separated.yaml configs/paper/nmp-specialists.yaml configs/paper/vocano-mixes.yaml
  configs/short/nmp.yaml sweeps/vocano-short.yaml

exported: >
  Meter Note Notes NotewrightError PitchTrack Score ScoreEvent Transcription load_transcriber transcribe
  write_midi Beats write_musicxml

importable: >
  notewright.audio:Audio notewright.chunking:run_chunked notewright.clock:FrameClock
  notewright.description:FORMAT_VERSION notewright.transcriber:Transcriber.activations
  notewright.transcriber:Transcriber.decode notewright.models.base:Model notewright.models.nmp:MODEL
  notewright.models.attention:MODEL notewright.networks notewright.networks.attention notewright.features.cfp
  notewright.features.stretched notewright.decoding.segments notewright.decoding.quantise:quantise
  lightning_modules.base:TranscriptionModule.losses lightning_modules.base:TranscriptionModule.scores
  datamodules.base:TranscriptionData.example datamodules.corpora.composition
  datamodules.corpora.synthetic.recordings datamodules.corpora.rendered.recording benchmarks.plain_port
  notewright.transcribers.base:SteppedTranscriber notewright.features.precision:full_precision
  notewright.chunking:Chunking notewright.models.base:Model.inference notewright.models.base:Model.device
  notewright.models.base:Model.from_description notewright.types:Labels notewright.types:Transcription
  notewright.types:Activations notewright.metrics.notes:note_scores datamodules.mixture:Mixture.draw
  notewright.models.beats:MODEL notewright.transcribers.beats:TRANSCRIBER

# What follows * can only be given by keyword.
signatures:
  notewright:Meter: tempo_bpm time_signature first_downbeat_s beats_s bar_beats
  notewright:Beats: time_s place
  notewright:Note: onset_s offset_s pitch_midi velocity bends_semitones
  notewright:Notes: notes
  notewright:PitchTrack: time_s frequency_hz confidence
  notewright:Score: events meter
  notewright:ScoreEvent: pitch_midi sixteenths
  notewright:Transcription: notes f0 score activations beats tuning_hz meter
  notewright:load_transcriber: model device threads
  notewright:transcribe: >
    audio sample_rate model * meter separate separator_weights device threads tempo beats time_signature
    first_downbeat_s
  notewright:write_midi: path notes meter multiple_pitch_bends * program quantise tempo_bpm
  notewright:write_musicxml: path notes meter title * program
  notewright.decoding.quantise:quantise: notes meter
  notewright.chunking:run_chunked: blocks chunking predict batch_size on_steps
  notewright.clock:FrameClock: sample_rate hop first_sample
  notewright.models.base:Model: front_end network decoder
  notewright.transcriber:Transcriber.activations: self audio meter progress
  notewright.transcriber:Transcriber.decode: self activations decoder
  datamodules.base:TranscriptionData.example: self mixture rng augment
  notewright.chunking:Chunking: window hop lead trim keep
  notewright.types:Labels: notes f0 multipitch score beats
  notewright.transcribers.base:SteppedTranscriber: predict layout decoder workers
  notewright.transcribers.base:SteppedTranscriber.predict: self step
  notewright.features.precision:full_precision: device
  lightning_modules.base:TranscriptionModule: model optimiser decoder tune init_from
  lightning_modules.base:TranscriptionModule.losses: self batch
  lightning_modules.base:TranscriptionModule.scores: self transcription labels

# The keys that any entry of data.train, data.val or data.test may have.
entry: {corpus: synthetic, weight: 2, split: val, stem: mix, separate: false, limit: 1, label: named}

# The keys under a corpus's label in data.treatments.
treatment: {versions: 2, solo: true, score_timed: true, shift_s: 0.01}

# Of the result of `transcribe` with the model melody and beats.
attributes: >
  notes.onset_s notes.offset_s notes.pitch_midi notes.velocity f0.time_s f0.frequency_hz f0.confidence score
  activations tuning_hz beats.time_s beats.place beats.downbeats_s meter.tempo_bpm meter.time_signature
  meter.first_downbeat_s meter.beats_s meter.bar_beats meter.sixteenth_s meter.sixteenths_per_bar
  meter.sixteenths_per_beat meter.time_s meter.sixteenths meter.bar_lines

# By model and format: the files that `notewright transcribe` writes, and the first line of each table.
outputs:
  nmp midi,csv,multipitch,npz,jams,beats,musicxml,png,html,wav:
    take.mid:
    take.notes.csv: onset,offset,pitch,velocity
    take.multipitch.csv: time,frequency,confidence
    take.npz:
    take.jams:
    take.beats.csv: time,beat
    take.musicxml:
    take.png:
    take.html:
    take.sonified.wav:
  melody csv,mirex:
    take.notes.csv: onset,offset,pitch,velocity
    take.f0.csv: time,frequency,confidence
    take.notes.txt: "# onset\toffset\tfrequency"
    take.f0.txt: "# time\tfrequency"

# The arrays in the take.npz of nmp.
arrays: onset note contour offset level_db time_s

# The keys that `notewright evaluate --json` prints.
evaluated: >
  recordings missing onset onset_pitch onset_pitch_offset voicing_recall voicing_false_alarm
  raw_pitch_accuracy raw_chroma_accuracy overall_accuracy beat downbeat
