// Slows the recording down at the same pitch, by waveform-similarity overlap-add (WSOLA).
//
// The output is made of short grains of the recording, each of which fades into the next. A grain is taken
// from near where the slowed clock has reached, at the place whose waveform best continues the grain before.

// These count samples of the 32 kHz recording.
const GRAIN_HOP = 1000; // A grain is twice this long, and so holds two periods of a low bass note.
const GRAIN_SEARCH = 400; // How far a grain may lie from its place, either way.
const COMPARED_EVERY = 4; // Comparing every sample would cost four times as much, and choose much the same.

class Stretcher {
  // `start` is the index of the first sample to play, and `speed` is less than 1.
  constructor(samples, start, speed) {
    Object.assign(this, {samples, speed, due: start, centre: start});
  }

  // Returns the next samples of the output. `count` is a multiple of GRAIN_HOP.
  read(count) {
    const output = new Float32Array(count);
    const {samples} = this;
    for (let hop = 0; hop < count; hop += GRAIN_HOP) {
      this.due += GRAIN_HOP * this.speed;
      const next = this.bestCentre();
      for (let index = 0; index < GRAIN_HOP; index++) {
        const rise = Math.sin(((Math.PI / 2) * index) / GRAIN_HOP) ** 2;
        const ending = samples[this.centre + index] ?? 0;
        const starting = samples[next - GRAIN_HOP + index] ?? 0;
        output[hop + index] = (1 - rise) * ending + rise * starting;
      }
      this.centre = next;
    }
    return output;
  }

  // Returns the centre of the grain whose first half is most like the second half of the last grain.
  bestCentre() {
    const {samples, centre} = this;
    const due = Math.round(this.due);
    if (Math.max(due + GRAIN_SEARCH, centre + GRAIN_HOP) >= samples.length) return due;
    let best = due;
    let bestLikeness = 0;
    for (let candidate = due - GRAIN_SEARCH; candidate <= due + GRAIN_SEARCH; candidate++) {
      let product = 0;
      let energy = 1e-9;
      for (let index = 0; index < GRAIN_HOP; index += COMPARED_EVERY) {
        const sample = samples[candidate - GRAIN_HOP + index];
        product += sample * samples[centre + index];
        energy += sample * sample;
      }
      const likeness = product / Math.sqrt(energy);
      if (likeness > bestLikeness) [best, bestLikeness] = [candidate, likeness];
    }
    return best;
  }
}
