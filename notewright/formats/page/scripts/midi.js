// Writes edited notes and beats as a Standard MIDI File, laid out as notewright/formats/midi_writing.py does.
//
// An event is [tick, ...bytes].

const TICKS_PER_QUARTER = 960;
const NOTE_OFF = 0x80, NOTE_ON = 0x90, CONTROL = 0xB0, PROGRAM = 0xC0, BEND = 0xE0;
const TRACK_NAME = 0x03, MARKER = 0x06, END_OF_TRACK = 0x2F, TEMPO = 0x51, TIME_SIGNATURE = 0x58, KEY_SIGNATURE = 0x59;
const DRUM_CHANNEL = 9, PITCHED_CHANNELS = [0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15];
const BEND_CENTRE = 8192, BEND_RANGES = [2, 24];  // The file states the smallest range that holds its bends.
const AT_THE_START = 0.035;  // A bar line this close to the start of the audio counts as being on it.

const utf8 = text => [...new TextEncoder().encode(text)];
const bigEndian = (value, length) => Array.from({length}, (_, index) => value >> 8 * (length - 1 - index) & 0xFF);
const metaEvent = (tick, kind, bytes) => [tick, 0xFF, kind, ...variableLength(bytes.length), ...bytes];
const tempoEvent = (tick, quarterMicroseconds) => metaEvent(tick, TEMPO, bigEndian(clamp(Math.round(quarterMicroseconds), 1, 2 ** 24 - 1), 3));

function variableLength(value) {
  const bytes = [value & 0x7F];
  while (value >>= 7) bytes.unshift(value & 0x7F | 0x80);
  return bytes;
}

function signatureEvent(tick, [above, below], quarters) {
  return metaEvent(tick, TIME_SIGNATURE, [above, Math.log2(below), Math.min(255, 24 * quarters), 8]);
}

// A timing is the tempo and signature events, with `tickAt`, which turns a time in the audio into a tick.
function fixedTiming(tempo, bars) {
  const signature = bars ? signatureEvent(0, signatureOf(bars.count, bars.quarters), bars.quarters) : signatureEvent(0, [4, 4], 1);
  return {events: [tempoEvent(0, 60e6 / tempo), signature], tickAt: time => Math.round(time * tempo / 60 * TICKS_PER_QUARTER)};
}

// Returns the timing that follows the bars. Many sequencers take only the first tempo and signature, so the
// file starts on a bar line before the audio, and never with a lone odd bar.
function timingOnBars(bars) {
  let firstBar = bars.barAt(AT_THE_START);
  const beatsIn = bar => bars.lineOf(bar + 1) - bars.lineOf(bar), ticksPerBeat = bars.quarters * TICKS_PER_QUARTER;
  while (firstBar >= 0 && beatsIn(firstBar) !== bars.count && beatsIn(firstBar) !== beatsIn(firstBar + 1)) firstBar--;
  const first = bars.lineOf(firstBar), {steady} = bars;
  let times = Array.from({length: Math.max(bars.times.length - first, 1) + 1}, (_, index) => (
    steady ? steady.start + (first + index) * steady.step : bars.timeAt(first + index)
  ));
  if (Math.abs(times[0]) <= AT_THE_START) {
    // The bar line moves onto the start. A changing tempo makes up the difference over its opening beats.
    times = times.map((time, index, [start]) => time - start * (steady ? 1 : Math.max(0, 1 - index / EDGE_BEATS)));
  }
  const tickAt = time => {
    const beat = clamp(countBefore(times, each => each <= time) - 1, 0, times.length - 2);
    return Math.round(ticksPerBeat * (beat + (time - times[beat]) / (times[beat + 1] - times[beat])));
  };
  const events = [];
  let lastStep = 0;
  differences(times).forEach((step, beat) => {
    if (Math.abs(step - lastStep) > 1.5e-6) events.push(tempoEvent(beat * ticksPerBeat, 1e6 * (lastStep = step) / bars.quarters));
  });
  for (let bar = firstBar; bar < Math.max(bars.lines.length, firstBar + 1); bar++) {
    if (bar > firstBar && beatsIn(bar) === beatsIn(bar - 1)) continue;
    events.push(signatureEvent((bars.lineOf(bar) - first) * ticksPerBeat, bars.signatureAt(bar), bars.quarters));
  }
  if (tickAt(0) > 0) events.push(metaEvent(tickAt(0), MARKER, utf8(content.midi.audioStartMarker)));
  return {events, tickAt};
}

function timingOf(bars) {
  const {tempo, isQuantised} = content.midi;
  if (!bars || (tempo && !isQuantised)) return fixedTiming(tempo ?? 120, bars);
  const {events, tickAt} = timingOnBars(bars);
  if (!tempo) return {events, tickAt};
  // Quantised notes keep their places in the bars at the tempo that was asked for.
  return {events: [tempoEvent(0, 60e6 / tempo), ...events.filter(([, , kind]) => kind === TIME_SIGNATURE)], tickAt};
}

// Gives each note its ticks and a channel, and says whether it may bend. A bend moves a whole channel, so a
// note bends only if it sounds alone there, or gets one of `spareChannels` to itself.
function keystrokesOf(notes, tickAt, channel, spareChannels) {
  const strokes = notes.map(note => {
    const start = Math.max(0, tickAt(Math.max(note.onset, 0)));
    return {note, start, end: Math.max(tickAt(note.offset), start + 1), key: clamp(keyOf(note), 0, 127), channel};
  });
  const freeFrom = new Map(spareChannels.map(spare => [spare, 0])), lastOnKey = new Map();
  let latestEnd = 0;
  strokes.forEach((stroke, index) => {
    const {note, start, end} = stroke, spare = lowest(spareChannels, each => freeFrom.get(each));
    const isAlone = start >= latestEnd && end <= (strokes[index + 1]?.start ?? Infinity);
    stroke.bends = isBent(note) && !isDrum(note) && (spareChannels.length ? freeFrom.get(spare) <= start : isAlone);
    if (stroke.bends && spareChannels.length) freeFrom.set(stroke.channel = spare, end);
    latestEnd = Math.max(latestEnd, end);
    // A key that is struck again is released first, or that release would cut the new note short.
    const id = 128 * stroke.channel + stroke.key, before = lastOnKey.get(id);
    if (before) before.end = Math.min(before.end, start);
    lastOnKey.set(id, stroke);
  });
  return strokes.filter(({start, end}) => end > start);
}

function trackEvents(strokes, program) {
  const bent = strokes.filter(stroke => stroke.bends);
  const widest = bent.flatMap(({note}) => note.bends).reduce((most, bend) => Math.max(most, Math.abs(bend)), 0);
  const range = clamp(Math.ceil(widest), ...BEND_RANGES);
  const bendEvent = (tick, channel, semitones) => {
    const value = clamp(Math.round(BEND_CENTRE * (1 + semitones / range)), 0, 2 * BEND_CENTRE - 1);
    return [tick, BEND + channel, value & 0x7F, value >> 7];
  };
  // These select the parameter "pitch bend range", set it, and deselect it.
  const controls = [[101, 0], [100, 0], [6, range], [38, 0], [101, 127], [100, 127]];
  // Within a tick, events keep this order: a channel is released, centred and bent before it is struck.
  return [
    ...[...new Set(strokes.map(stroke => stroke.channel))].flatMap(channel => (
      [[0, PROGRAM + channel, program], ...controls.map(control => [0, CONTROL + channel, ...control])]
    )),
    ...strokes.map(({end, channel, key}) => [end, NOTE_OFF + channel, key, 0]),
    ...bent.map(({end, channel}) => bendEvent(end, channel, 0)),
    ...bent.flatMap(({note: {bends}, start, end, channel}) => bends.flatMap((bend, index) => {
      const tick = start + Math.floor((end - start) * index / Math.max(bends.length - 1, 1));
      return bend !== (bends[index - 1] ?? 0) && tick < end ? [bendEvent(tick, channel, bend)] : [];
    })),
    ...strokes.map(({note, start, channel, key}) => [start, NOTE_ON + channel, key, clamp(note.velocity, 1, 127)]),
  ];
}

function trackBytes(events) {
  const sorted = [...events].sort(([a], [b]) => a - b);
  sorted.push(metaEvent(sorted.at(-1)[0], END_OF_TRACK, []));
  const bytes = sorted.flatMap(([tick, ...message], index) => [...variableLength(tick - (sorted[index - 1]?.[0] ?? 0)), ...message]);
  return [...utf8("MTrk"), ...bigEndian(bytes.length, 4), ...bytes];
}

// Returns the file: a track for the timing, and one for each part.
function midiFile(notes, bars) {
  const {events, tickAt} = timingOf(bars), byPart = groupedBy(notes, note => note.part);
  const parts = content.parts.filter(({name}) => byPart.has(name)), pitched = parts.filter(({name}) => name !== DRUMS);
  const spareChannels = content.midi.hasMultipleBends && !hasParts ? PITCHED_CHANNELS.slice(1) : [];
  const tracks = parts.map(part => {
    const index = pitched.indexOf(part), channel = index < 0 ? DRUM_CHANNEL : PITCHED_CHANNELS[index % PITCHED_CHANNELS.length];
    const strokes = keystrokesOf(byPart.get(part.name), tickAt, channel, spareChannels);
    return [...part.name ? [metaEvent(0, TRACK_NAME, utf8(part.name))] : [], ...trackEvents(strokes, part.program)];
  });
  if (hasParts) events.unshift(metaEvent(0, TRACK_NAME, utf8(content.midi.partsTrackName)));
  if (bars) events.push(metaEvent(0, KEY_SIGNATURE, content.midi.key));
  const header = [...utf8("MThd"), ...bigEndian(6, 4), ...[1, 1 + tracks.length, TICKS_PER_QUARTER].flatMap(value => bigEndian(value, 2))];
  return Uint8Array.from([header, ...[events, ...tracks].map(trackBytes)].flat());
}
