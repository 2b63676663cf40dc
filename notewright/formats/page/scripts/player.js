// Plays the recording and the notes on one audio clock, so that they cannot drift apart.
//
// A `position` is a time in the recording, and `when` is a time on the audio context's clock.

const SLICE = 0.25; // Sound is scheduled in slices of this length, which is a whole number of grain hops.
const AHEAD = 1.5; // How far ahead it is scheduled. A hidden tab's timers may fire only once a second.
const START_DELAY = 0.06; // Time to schedule the first slice before it is due.
const RECORDING_LEVEL = 0.1;
const LOUDEST_NOTE = 0.3;
const PREVIEW = {longest: 0.3, gain: 0.15};

// Returns the decoded sound, and the time in it at which the recording starts. media.py explains the click.
async function decodeRecording({mp3, rate, search, gap}) {
  const buffer = await new OfflineAudioContext(1, 1, rate).decodeAudioData(bytesOf(mp3).buffer);
  const lead = new Float32Array(search);
  buffer.copyFromChannel(lead, 0);
  return {buffer, start: (lead.indexOf(Math.max(...lead)) + gap) / rate};
}

// One unbroken stretch of playing: from `from` to `end`, and then round from `again` unless that is null.
class Playback {
  constructor(context, recording, notes, {from, end, again, when, speed = 1}) {
    Object.assign(this, {context, recording, from, end, again, when, speed});
    [this.recordingBus, this.noteBus] = [new GainNode(context), new GainNode(context)];
    for (const bus of [this.recordingBus, this.noteBus]) bus.connect(context.destination);
    this.nextOfRecording = {position: from, when, isJump: true};
    this.setNotes(notes, when);
  }

  // Plays these notes from `when` on. The recording is not interrupted.
  setNotes(notes, when) {
    // The gain makes them about as loud as the recording, whether they are one line or thick chords.
    const {duration} = this.recording.buffer;
    const heard = notes.filter(note => note.onset < duration);
    const energy = heard.reduce(
      (sum, note) => sum + (note.velocity / 127) ** 2 * (note.offset - note.onset),
      0,
    );
    const gain = Math.min(LOUDEST_NOTE, RECORDING_LEVEL * Math.sqrt((2 * duration) / energy));
    this.synthesiser?.stop();
    this.synthesiser = new Synthesiser(this.context, this.noteBus, gain);
    this.notes = notes;
    this.nextOfNotes = {position: this.positionAt(when), when: Math.max(when, this.when), isJump: true};
  }

  // Sets the balance at a steady power: 0 is the recording alone, and 1 the notes alone.
  fade(share) {
    this.recordingBus.gain.value = Math.sqrt(1 - share);
    this.noteBus.gain.value = Math.sqrt(share);
  }

  positionAt(when) {
    const position = this.from + Math.max(0, when - this.when) * this.speed;
    if (position < this.end || this.again === null) return Math.min(position, this.end);
    return this.again + ((position - this.end) % (this.end - this.again));
  }

  scheduleUntil(when) {
    while (this.nextOfRecording?.when < when) {
      this.scheduleRecording(this.nextOfRecording);
      this.nextOfRecording = this.sliceAfter(this.nextOfRecording);
    }
    while (this.nextOfNotes?.when < when) {
      this.scheduleNotes(this.nextOfNotes);
      this.nextOfNotes = this.sliceAfter(this.nextOfNotes);
    }
  }

  sliceEnd(position) {
    return Math.min(position + SLICE * this.speed, this.end);
  }

  // Returns the next slice, or null at the end. `isJump` marks one that does not continue the slice before.
  sliceAfter({position, when}) {
    const until = this.sliceEnd(position);
    const later = when + (until - position) / this.speed;
    if (until < this.end) return {position: until, when: later, isJump: false};
    return this.again === null ? null : {position: this.again, when: later, isJump: true};
  }

  scheduleRecording({position, when, isJump}) {
    const {buffer, start} = this.recording;
    const rate = buffer.sampleRate;
    if (this.speed === 1) {
      if (isJump) this.playBuffer(buffer, when, start + position, this.end - position);
      return;
    }
    if (isJump) {
      this.stretcher = new Stretcher(
        buffer.getChannelData(0),
        Math.round((start + position) * rate),
        this.speed,
      );
    }
    const slice = bufferOf(this.stretcher.read(SLICE * rate), rate);
    // Slices join without a click only if each starts on a whole sample.
    this.playBuffer(
      slice,
      Math.round(when * rate) / rate,
      0,
      (this.sliceEnd(position) - position) / this.speed,
    );
  }

  playBuffer(buffer, when, offset, duration) {
    const source = new AudioBufferSourceNode(this.context, {buffer});
    source.connect(this.recordingBus);
    source.start(when, offset, duration);
    if (buffer === this.recording.buffer) this.longSource = source;
  }

  scheduleNotes({position, when, isJump}) {
    const until = this.sliceEnd(position);
    const clock = time => when + (time - position) / this.speed;
    for (const note of this.notes) {
      if (note.onset >= until) break;
      const isHeld = isJump && note.offset > position;
      if (note.onset >= position || isHeld) this.synthesiser.play(note, position, this.end, clock);
    }
  }

  stop() {
    this.longSource?.stop();
    this.synthesiser.stop();
    this.recordingBus.disconnect();
    this.noteBus.disconnect();
  }
}

class Player {
  recording = null;
  playback = null;
  notes = [];
  loop = null;
  rest = 0; // The position while nothing plays.
  speed = 1;
  share = 0.5;

  constructor(duration) {
    this.duration = duration;
  }

  // The time in the recording that is being heard.
  get position() {
    if (!this.playback) return this.rest;
    return this.playback.positionAt(this.context.currentTime - (this.context.outputLatency || 0));
  }

  // Browsers let sound begin only after a click or a key, so the context is made on first use.
  openContext() {
    this.context ??= new AudioContext({sampleRate: this.recording.buffer.sampleRate});
    this.context.resume();
    return this.context;
  }

  play() {
    const context = this.openContext();
    const [start, end] = this.loop ?? [0, this.duration];
    const from = this.rest >= start && this.rest < end ? this.rest : start;
    const span = {
      from,
      end,
      again: this.loop && start,
      when: context.currentTime + START_DELAY,
      speed: this.speed,
    };
    this.playback = new Playback(context, this.recording, this.notes, span);
    this.playback.fade(this.share);
    this.playback.scheduleUntil(context.currentTime + AHEAD);
    this.timer = setInterval(() => {
      this.playback.scheduleUntil(context.currentTime + AHEAD);
      if (!this.loop && this.position >= end) this.pause();
    }, 100);
  }

  pause() {
    this.rest = this.position;
    clearInterval(this.timer);
    this.playback?.stop();
    this.playback = null;
  }

  // Sets `rest`, `loop` or `speed`, and plays on if it was playing.
  change(settings) {
    const wasPlaying = this.playback !== null;
    this.pause();
    Object.assign(this, settings);
    if (wasPlaying && (this.loop || this.rest < this.duration)) this.play();
  }

  setNotes(notes) {
    this.notes = notes;
    this.playback?.setNotes(notes, this.context.currentTime);
    this.playback?.scheduleUntil(this.context.currentTime + AHEAD);
  }

  fade(share) {
    this.share = share;
    this.playback?.fade(share);
  }

  // Sounds the start of a note by itself, unless the recording is playing.
  preview(note) {
    if (this.playback || !this.recording) return;
    const context = this.openContext();
    const when = context.currentTime + FADE;
    this.previewer ??= new Synthesiser(context, context.destination, PREVIEW.gain);
    this.previewer.stop();
    this.previewer.play(note, note.onset, note.onset + PREVIEW.longest, time => when + time - note.onset);
  }
}

const player = new Player(content.duration);
