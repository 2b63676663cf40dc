// Makes bars, a tempo and time signatures of a list of beats.
//
// The rules and their constants are those of notewright/sheets/bars.py, so the page shows the bars that a
// sheet will have. A position counts beats from the first one, and may be fractional or negative.

const LONGEST_USUAL_BAR = 16;
const LONGEST_BEAT = 6; // A longer gap between two beats is a pause, and is filled with whole bars.
const STEADY = 0.035; // Beats that all stay this close to one tempo get that one tempo.
const ROUNDING = 0.01; // A steady tempo is rounded to a whole BPM if that moves no beat by more than this.
const EDGE_BEATS = 8; // The tempo at a place, or beyond an end, is the median of this many beats.

const downbeatIndices = beats => beats.flatMap(({place}, index) => (place === 1 ? [index] : []));

// Returns the commonest number of beats in a bar, or undefined if no whole bar is marked.
function usualCount(beats) {
  const lengths = differences(downbeatIndices(beats)).filter(length => length <= LONGEST_USUAL_BAR);
  return lowest([...groupedBy(lengths, length => length).values()], group => -group.length)?.[0];
}

// Returns the time signature of a bar of `count` beats, each of which lasts `quarters` quarter notes.
function signatureOf(count, quarters) {
  const isDotted = (4 * quarters) % 3 === 0;
  return isDotted ? [3 * count, 12 / quarters] : [count, 4 / quarters];
}

// The inverse of signatureOf. In 6/8, 9/8 and their like, a beat is a dotted value.
function metreOf([above, below]) {
  const grouped = above > 3 && above % 3 === 0 ? 3 : 1;
  return {count: above / grouped, quarters: (4 * grouped) / below};
}

// Needs at least two beats.
class Bars {
  constructor(beats, metre) {
    this.count = usualCount(beats) ?? metre.count;
    this.quarters = metre.quarters;
    const {times, downbeats} = withPausesFilled(beats, this.count);
    const steps = differences(times);
    this.times = times;
    this.lines = withLongBarsSplit(downbeats, this.count);
    this.edgeSteps = [median(steps.slice(0, EDGE_BEATS)), median(steps.slice(-EDGE_BEATS))];
    this.steady = steadyFit(times);
    this.step = this.steady?.step ?? median(steps);
  }

  timeAt(position) {
    const {times, edgeSteps} = this;
    const last = times.length - 1;
    if (position <= 0) return times[0] + position * edgeSteps[0];
    if (position >= last) return times[last] + (position - last) * edgeSteps[1];
    const before = Math.floor(position);
    return times[before] + (position - before) * (times[before + 1] - times[before]);
  }

  positionAt(time) {
    const before = clamp(countBefore(this.times, each => each <= time) - 1, -1, this.times.length - 1);
    const start = this.timeAt(before);
    return before + (time - start) / (this.timeAt(before + 1) - start);
  }

  // Returns the length of the beats around a time.
  stepAt(time) {
    const first = clamp(Math.floor(this.positionAt(time)) - EDGE_BEATS / 2, 0, this.times.length - 2);
    return this.steady?.step ?? median(differences(this.times.slice(first, first + EDGE_BEATS + 1)));
  }

  // Returns the position of a bar line. Bar 0 starts at the first downbeat, and the bars run on both ways.
  lineOf(bar) {
    const known = clamp(bar, 0, this.lines.length - 1);
    return this.lines[known] + (bar - known) * this.count;
  }

  startOf(bar) {
    return this.timeAt(this.lineOf(bar));
  }

  barAt(time) {
    const position = this.positionAt(time + 1e-4);
    const known = Math.max(countBefore(this.lines, line => line <= position) - 1, 0);
    const isOutside = position < this.lines[0] || known === this.lines.length - 1;
    return known + (isOutside ? Math.floor((position - this.lines[known]) / this.count) : 0);
  }

  nearestBar(time) {
    const bar = this.barAt(time);
    return lowest([bar, bar + 1], each => Math.abs(this.startOf(each) - time));
  }

  signatureAt(bar) {
    return signatureOf(this.lineOf(bar + 1) - this.lineOf(bar), this.quarters);
  }

  // Returns the number that a sheet prints on bar 0, which is more than 1 if notes come whole bars before it.
  firstNumber(notes) {
    const first = notes.length ? Math.floor(this.positionAt(notes[0].onset) + 0.125) : this.lines[0];
    return 1 + Math.max(0, Math.floor((this.lines[0] - first) / this.count));
  }

  // Returns the time of the nearest sixteenth, or of the one that is `steps` further on.
  snapped(time, steps = 0) {
    const perBeat = 4 * this.quarters;
    return this.timeAt((Math.round(this.positionAt(time) * perBeat) + steps) / perBeat);
  }
}

// Returns the times of the beats and of those that fill the pauses, and the positions of the downbeats.
function withPausesFilled(beats, count) {
  const usual = median(differences(beats.map(beat => beat.time)));
  const times = [];
  const downbeats = [];
  for (const {time, place} of beats) {
    const before = times.at(-1) ?? time;
    const gap = time - before;
    if (gap > Math.max(LONGEST_BEAT, 2 * usual)) {
      const added = count * Math.max(1, Math.round((gap / usual - 1) / count));
      for (let index = 1; index <= added; index++) times.push(before + (gap * index) / (added + 1));
    }
    if (place === 1) downbeats.push(times.length);
    times.push(time);
  }
  if (!downbeats.length) {
    const known = beats.findIndex(beat => beat.place);
    downbeats.push(known < 0 ? 0 : modulo(known - beats[known].place + 1, count));
  }
  return {times, downbeats};
}

// A bar of twice the usual length or more is taken for several bars whose downbeats were not marked.
function withLongBarsSplit(downbeats, count) {
  return downbeats.flatMap((line, index) => {
    const length = (downbeats[index + 1] ?? line) - line;
    return Array.from({length: Math.max(1, Math.floor(length / count))}, (_, bar) => line + bar * count);
  });
}

// Fits one tempo to the times. Returns the first beat's time and the step, or null if the beats stray from
// it.
function steadyFit(times) {
  const middle = (times.length - 1) / 2;
  const spread = mean(times.map((_, index) => (index - middle) ** 2));
  const fitted = mean(times.map((time, index) => time * (index - middle))) / spread;
  const whole = 60 / Math.max(1, Math.round(60 / fitted));
  const step = Math.abs(whole - fitted) * middle < ROUNDING ? whole : fitted;
  const starts = times.map((time, index) => time - index * step);
  const start = mean(starts);
  return starts.every(each => Math.abs(each - start) <= STEADY) ? {start, step} : null;
}
