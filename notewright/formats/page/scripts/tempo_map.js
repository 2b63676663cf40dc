// Chooses the tempi and time signatures of an edited MIDI file, as notewright/formats/tempo_map.py does.

const SAME_STEP = 1.5e-6; // Beats that differ by no more than their rounding have one tempo.
const AT_THE_START = 0.035; // A bar line this close to the start of the audio counts as being on it.

function tempoEvent(tick, quarterMicroseconds) {
  return metaEvent(tick, TEMPO, bigEndian(clamp(Math.round(quarterMicroseconds), 1, 2 ** 24 - 1), 3));
}

function signatureEvent(tick, [above, below], quarters) {
  return metaEvent(tick, TIME_SIGNATURE, [above, Math.log2(below), Math.min(255, 24 * quarters), 8]);
}

// A timing is the tempo and signature events, with `tickAt`, which turns a time in the audio into a tick.
function fixedTiming(tempo, bars) {
  const signature = bars
    ? signatureEvent(0, signatureOf(bars.count, bars.quarters), bars.quarters)
    : signatureEvent(0, [4, 4], 1);
  return {
    events: [tempoEvent(0, 60e6 / tempo), signature],
    tickAt: time => Math.round(((time * tempo) / 60) * TICKS_PER_QUARTER),
  };
}

// Returns the timing that follows the bars. Many sequencers take only the first tempo and signature, so the
// file starts on a bar line before the audio, and never with a lone odd bar.
function timingOnBars(bars) {
  let firstBar = bars.barAt(AT_THE_START);
  const beatsIn = bar => bars.lineOf(bar + 1) - bars.lineOf(bar);
  const ticksPerBeat = bars.quarters * TICKS_PER_QUARTER;
  while (firstBar >= 0 && beatsIn(firstBar) !== bars.count && beatsIn(firstBar) !== beatsIn(firstBar + 1)) {
    firstBar--;
  }
  const first = bars.lineOf(firstBar);
  const {steady} = bars;
  let times = Array.from({length: Math.max(bars.times.length - first, 2)}, (_, index) =>
    steady ? steady.start + (first + index) * steady.step : bars.timeAt(first + index),
  );
  if (Math.abs(times[0]) <= AT_THE_START) {
    // The bar line moves onto the start. A changing tempo makes up the difference over its opening beats.
    times = times.map(
      (time, index, [start]) => time - start * (steady ? 1 : Math.max(0, 1 - index / EDGE_BEATS)),
    );
  }
  const tickAt = time => {
    const beat = clamp(countBefore(times, each => each <= time) - 1, 0, times.length - 2);
    return Math.round(ticksPerBeat * (beat + (time - times[beat]) / (times[beat + 1] - times[beat])));
  };
  const events = [];
  let lastStep = 0;
  differences(times).forEach((step, beat) => {
    if (Math.abs(step - lastStep) <= SAME_STEP) return;
    events.push(tempoEvent(beat * ticksPerBeat, (1e6 * step) / bars.quarters));
    lastStep = step;
  });
  for (let bar = firstBar; bar < Math.max(bars.lines.length, firstBar + 1); bar++) {
    if (bar > firstBar && beatsIn(bar) === beatsIn(bar - 1)) continue;
    events.push(
      signatureEvent((bars.lineOf(bar) - first) * ticksPerBeat, bars.signatureAt(bar), bars.quarters),
    );
  }
  if (tickAt(0) > 0) events.push(metaEvent(tickAt(0), MARKER, utf8(content.midi.audioStartMarker)));
  // A key changes on a bar line, whose time may be a little off after rounding.
  const barTickAt = time => Math.max(bars.lineOf(bars.barAt(time + 2 * AT_THE_START)) - first, 0) * ticksPerBeat;
  return {events, tickAt, barTickAt};
}

// Returns the timing for the bars and the flags that the page was written with.
function timingOf(bars) {
  const {tempo, isQuantised} = content.midi;
  const keyEvents = tickOf =>
    content.midi.keys.map(([time, ...key], index) => metaEvent(index && tickOf(time), KEY_SIGNATURE, key));
  if (!bars || (tempo && !isQuantised)) {
    const {events, tickAt} = fixedTiming(tempo ?? 120, bars);
    return {events: [...events, ...(content.midi.hasKeyWithoutBars ? keyEvents(tickAt) : [])], tickAt};
  }
  const {events, tickAt, barTickAt} = timingOnBars(bars);
  const keys = keyEvents(barTickAt);
  if (!tempo) return {events: [...events, ...keys], tickAt};
  // Quantised notes keep their places in the bars at the tempo that was asked for.
  const signatures = events.filter(([, , kind]) => kind === TIME_SIGNATURE);
  return {events: [tempoEvent(0, 60e6 / tempo), ...signatures, ...keys], tickAt};
}
