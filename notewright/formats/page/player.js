// Plays the recording and the notes on one audio clock, so that they cannot drift apart.

const HARMONICS = [0, 0.6, 0.25, 0.15];
const FADE = 0.008;  // Times are in seconds.
const SLICE = 0.25;
const AHEAD = 1.5;  // A hidden tab's timers may fire only once a second.
const LEVEL = 0.1, LOUDEST_NOTE = 0.3;

// The sound, and where the recording starts in it: a fixed way after the click that was put before it.
async function decodeRecording({mp3, rate, search, gap}) {
  const text = atob(mp3), bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  const buffer = await new OfflineAudioContext(1, 1, rate).decodeAudioData(bytes.buffer);
  const lead = new Float32Array(search);
  buffer.copyFromChannel(lead, 0);
  return {buffer, start: (lead.indexOf(Math.max(...lead)) + gap) / rate};
}

// One unbroken stretch of playing: from `from` to `end`, and then round from `again` unless that is null.
class Playback {
  constructor(context, recording, notes, {from, end, again, when}) {
    Object.assign(this, {context, recording, notes, from, end, again, when});
    this.next = {position: from, when, isJump: true};
    this.sources = new Set();
    this.wave = context.createPeriodicWave(new Float32Array(HARMONICS.length), Float32Array.from(HARMONICS));
    this.buses = [new GainNode(context), new GainNode(context)];
    for (const bus of this.buses) bus.connect(context.destination);
    // About as loud as the recording, whether they are one line or thick chords.
    const energy = notes.reduce((sum, note) => sum + (note.velocity / 127) ** 2 * (note.offset - note.onset), 0);
    this.noteGain = Math.min(LOUDEST_NOTE, LEVEL * Math.sqrt(2 * recording.buffer.duration / energy));
  }

  // From 0, the recording alone, to 1, the notes alone, at a steady power.
  fade(share) {
    this.buses[0].gain.value = Math.sqrt(1 - share);
    this.buses[1].gain.value = Math.sqrt(share);
  }

  positionAt(time) {
    const position = this.from + Math.max(0, time - this.when);
    if (position < this.end || this.again === null) return Math.min(position, this.end);
    return this.again + (position - this.end) % (this.end - this.again);
  }

  scheduleUntil(time) {
    while (this.next && this.next.when < time) {
      const {position, when, isJump} = this.next, until = Math.min(position + SLICE, this.end);
      if (isJump) {
        const source = new AudioBufferSourceNode(this.context, {buffer: this.recording.buffer});
        source.connect(this.buses[0]);
        source.start(when, this.recording.start + position, this.end - position);
        this.keep(source);
      }
      for (const note of this.notes) {
        if (note.onset >= until) break;
        if (note.onset >= position || (isJump && note.offset > position)) this.sound(note, position, when - position);
      }
      const later = when + until - position;
      if (until < this.end) this.next = {position: until, when: later, isJump: false};
      else this.next = this.again === null ? null : {position: this.again, when: later, isJump: true};
    }
  }

  // The part of a note from `position` on. `shift` leads from the recording's time to the clock's.
  sound(note, position, shift) {
    const start = Math.max(note.onset, position) + shift, stop = Math.min(note.offset, this.end) + shift;
    if (stop <= start) return;
    const frequency = 440 * 2 ** ((note.pitch - 69) / 12);
    const tone = new OscillatorNode(this.context, {periodicWave: this.wave, frequency});
    note.cents.forEach((cents, index) => {
      const time = curveTime(note, index) + shift;
      if (time <= start) tone.detune.setValueAtTime(cents, start);
      else if (time <= stop) tone.detune.linearRampToValueAtTime(cents, time);
    });
    const envelope = new GainNode(this.context, {gain: 0});
    const level = this.noteGain * note.velocity / 127, fade = Math.min(FADE, (stop - start) / 3);
    // The fall after the attack lets a repeated note be heard as one.
    envelope.gain.setValueAtTime(0, start).linearRampToValueAtTime(1.2 * level, start + fade)
      .linearRampToValueAtTime(0.8 * level, stop - fade).linearRampToValueAtTime(0, stop);
    tone.connect(envelope).connect(this.buses[1]);
    tone.start(start);
    tone.stop(stop);
    this.keep(tone);
  }

  keep(source) {
    this.sources.add(source);
    source.onended = () => this.sources.delete(source);
  }

  stop() {
    for (const source of this.sources) source.stop();
    for (const bus of this.buses) bus.disconnect();
  }
}

function curveTime(note, index) {
  return note.onset + (note.offset - note.onset) * index / (note.cents.length - 1);
}

class Player {
  recording = null;
  playback = null;
  loop = null;
  rest = 0;
  share = 0.5;

  constructor(duration, notes) {
    Object.assign(this, {duration, notes});
  }

  get position() {
    if (!this.playback) return this.rest;
    return this.playback.positionAt(this.context.currentTime - (this.context.outputLatency || 0));
  }

  play() {
    // Browsers let sound begin only after a click or a key, so the context is not made sooner.
    const context = this.context ??= new AudioContext({sampleRate: this.recording.buffer.sampleRate});
    context.resume();
    const [start, end] = this.loop ?? [0, this.duration];
    const from = this.rest >= start && this.rest < end ? this.rest : start;
    const span = {from, end, again: this.loop && start, when: context.currentTime + 0.06};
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

  // Sets `rest`, `loop` or `notes`, and plays on if it was playing.
  change(settings) {
    const wasPlaying = this.playback !== null;
    this.pause();
    Object.assign(this, settings);
    if (wasPlaying && (this.loop || this.rest < this.duration)) this.play();
  }

  fade(share) {
    this.share = share;
    this.playback?.fade(share);
  }
}
