// Makes the sound of a note: a plain tone that follows its bends, or a drum.

const HARMONICS = [0, 0.6, 0.25, 0.15];
const FADE = 0.008;
// A drum is a falling tone, filtered noise, or both. `decay` is the time in which it falls to about a third.
const DRUM_SOUNDS = {
  kick: {toneHz: 60, decay: 0.07},
  snare: {toneHz: 190, noiseAboveHz: 1200, decay: 0.045},
  "hi-hat": {noiseAboveHz: 7000, decay: 0.02},
  toms: {toneHz: 120, decay: 0.1},
  cymbals: {noiseAboveHz: 4000, decay: 0.25},
};
const OTHER_PERCUSSION = {noiseAboveHz: 2000, decay: 0.03};

const hertz = pitch => 440 * 2 ** ((pitch - 69) / 12);

class Synthesiser {
  sources = new Set();

  // `gain` is the level of a note at full velocity.
  constructor(context, output, gain) {
    Object.assign(this, {context, output, gain});
    this.wave = context.createPeriodicWave(new Float32Array(HARMONICS.length), Float32Array.from(HARMONICS));
  }

  // Plays what there is of a note between the times `from` and `to` of the recording.
  // `clock` turns such a time into one of the audio context.
  play(note, from, to, clock) {
    const start = clock(Math.max(note.onset, from));
    const stop = clock(Math.min(note.offset, to));
    const level = (this.gain * note.velocity) / 127;
    if (isDrum(note)) {
      if (note.onset >= from) this.hit(DRUM_SOUNDS[drumClass(note)] ?? OTHER_PERCUSSION, start, level);
    } else if (stop > start) {
      this.tone(note, start, stop, level, clock);
    }
  }

  tone(note, start, stop, level, clock) {
    const frequency = hertz(soundingPitch(note));
    const oscillator = new OscillatorNode(this.context, {periodicWave: this.wave, frequency});
    for (const [time, pitch] of pitchCurve(note)) {
      const cents = 100 * (pitch - soundingPitch(note));
      if (clock(time) <= start) oscillator.detune.setValueAtTime(cents, start);
      else if (clock(time) <= stop) oscillator.detune.linearRampToValueAtTime(cents, clock(time));
    }
    const envelope = new GainNode(this.context, {gain: 0});
    const fade = Math.min(FADE, (stop - start) / 3);
    // The fall after the attack lets a repeated note be heard as one.
    envelope.gain
      .setValueAtTime(0, start)
      .linearRampToValueAtTime(1.2 * level, start + fade)
      .linearRampToValueAtTime(0.8 * level, stop - fade)
      .linearRampToValueAtTime(0, stop);
    oscillator.connect(envelope).connect(this.output);
    this.run(oscillator, start, stop);
  }

  hit({toneHz, noiseAboveHz, decay}, start, level) {
    const envelope = new GainNode(this.context, {gain: 0});
    const stop = start + 6 * decay;
    envelope.gain.setValueAtTime(1.5 * level, start).setTargetAtTime(0, start, decay);
    envelope.connect(this.output);
    if (toneHz) {
      const oscillator = new OscillatorNode(this.context);
      oscillator.frequency.setValueAtTime(2 * toneHz, start).setTargetAtTime(toneHz, start, 0.015);
      oscillator.connect(envelope);
      this.run(oscillator, start, stop);
    }
    if (noiseAboveHz) {
      const source = new AudioBufferSourceNode(this.context, {buffer: this.noise(), loop: true});
      source
        .connect(new BiquadFilterNode(this.context, {type: "highpass", frequency: noiseAboveHz}))
        .connect(envelope);
      this.run(source, start, stop);
    }
  }

  noise() {
    const length = this.context.sampleRate;
    return (this.noiseBuffer ??= bufferOf(
      Float32Array.from({length}, () => 2 * Math.random() - 1),
      length,
    ));
  }

  run(source, start, stop) {
    source.start(start);
    source.stop(stop);
    this.sources.add(source);
    source.onended = () => this.sources.delete(source);
  }

  stop() {
    for (const source of this.sources) source.stop();
  }
}

function bufferOf(samples, sampleRate) {
  const buffer = new AudioBuffer({length: samples.length, sampleRate});
  buffer.copyToChannel(samples, 0);
  return buffer;
}
