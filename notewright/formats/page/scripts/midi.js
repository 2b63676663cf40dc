// Writes edited notes and beats as a Standard MIDI File, laid out as notewright/formats/midi_writing.py does.
//
// An event is [tick, ...bytes].

const TICKS_PER_QUARTER = 960;
const NOTE_OFF = 0x80;
const NOTE_ON = 0x90;
const CONTROL = 0xb0;
const PROGRAM = 0xc0;
const BEND = 0xe0;
const TRACK_NAME = 0x03;
const MARKER = 0x06;
const END_OF_TRACK = 0x2f;
const TEMPO = 0x51;
const TIME_SIGNATURE = 0x58;
const KEY_SIGNATURE = 0x59;
const DRUM_CHANNEL = 9;
const PITCHED_CHANNELS = [0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15];
const BEND_CENTRE = 8192;
const BEND_RANGES = [2, 24]; // The file states the smallest range that holds its bends.

const utf8 = text => [...new TextEncoder().encode(text)];
const bigEndian = (value, length) =>
  Array.from({length}, (_, index) => (value >> (8 * (length - 1 - index))) & 0xff);
const metaEvent = (tick, kind, bytes) => [tick, 0xff, kind, ...variableLength(bytes.length), ...bytes];

function variableLength(value) {
  const bytes = [value & 0x7f];
  while ((value >>= 7)) bytes.unshift((value & 0x7f) | 0x80);
  return bytes;
}

// Gives each note its ticks and a channel, and says whether it may bend. A bend moves a whole channel, so a
// note bends only if it sounds alone there, or gets one of `spareChannels` to itself.
function keystrokesOf(notes, tickAt, channel, spareChannels) {
  const strokes = notes.map(note => {
    const start = Math.max(0, tickAt(Math.max(note.onset, 0)));
    return {
      note,
      start,
      end: Math.max(tickAt(note.offset), start + 1),
      key: clamp(keyOf(note), 0, 127),
      channel,
    };
  });
  const freeFrom = new Map(spareChannels.map(spare => [spare, 0]));
  const lastOnKey = new Map();
  let latestEnd = 0;
  strokes.forEach((stroke, index) => {
    const {note, start, end} = stroke;
    const spare = lowest(spareChannels, each => freeFrom.get(each));
    const isAlone = start >= latestEnd && end <= (strokes[index + 1]?.start ?? Infinity);
    stroke.bends =
      isBent(note) && !isDrum(note) && (spareChannels.length ? freeFrom.get(spare) <= start : isAlone);
    if (stroke.bends && spareChannels.length) {
      stroke.channel = spare;
      freeFrom.set(spare, end);
    }
    latestEnd = Math.max(latestEnd, end);
    // A key that is struck again is released first, or that release would cut the new note short.
    const id = 128 * stroke.channel + stroke.key;
    const before = lastOnKey.get(id);
    if (before) before.end = Math.min(before.end, start);
    lastOnKey.set(id, stroke);
  });
  return strokes.filter(({start, end}) => end > start);
}

function trackEvents(strokes, program) {
  const bent = strokes.filter(stroke => stroke.bends);
  const widest = bent
    .flatMap(({note}) => note.bends)
    .reduce((most, bend) => Math.max(most, Math.abs(bend)), 0);
  const range = clamp(Math.ceil(widest), ...BEND_RANGES);
  const bendEvent = (tick, channel, semitones) => {
    const value = clamp(Math.round(BEND_CENTRE * (1 + semitones / range)), 0, 2 * BEND_CENTRE - 1);
    return [tick, BEND + channel, value & 0x7f, value >> 7];
  };
  const setRange = channel => [
    // The first two select the parameter "pitch bend range", and the last two deselect it.
    [0, CONTROL + channel, 101, 0],
    [0, CONTROL + channel, 100, 0],
    [0, CONTROL + channel, 6, range],
    [0, CONTROL + channel, 38, 0],
    [0, CONTROL + channel, 101, 127],
    [0, CONTROL + channel, 100, 127],
  ];
  // Within a tick, events keep this order: a channel is released, centred and bent before it is struck.
  return [
    ...[...new Set(strokes.map(stroke => stroke.channel))].flatMap(channel => [
      [0, PROGRAM + channel, program],
      ...setRange(channel),
    ]),
    ...strokes.map(({end, channel, key}) => [end, NOTE_OFF + channel, key, 0]),
    ...bent.map(({end, channel}) => bendEvent(end, channel, 0)),
    ...bent.flatMap(({note: {bends}, start, end, channel}) =>
      bends.flatMap((bend, index) => {
        const tick = start + Math.floor(((end - start) * index) / Math.max(bends.length - 1, 1));
        return bend !== (bends[index - 1] ?? 0) && tick < end ? [bendEvent(tick, channel, bend)] : [];
      }),
    ),
    ...strokes.map(({note, start, channel, key}) => [
      start,
      NOTE_ON + channel,
      key,
      clamp(note.velocity, 1, 127),
    ]),
  ];
}

// Returns a marker that states the tuning at the start, and one at each note that changes it.
function tuningMarkers(notes, tickAt) {
  const pitched = notes.filter(note => !isDrum(note));
  if (!pitched.some(note => note.tuning)) return [];
  const changes = pitched.filter((note, index) => note.tuning !== pitched[index - 1]?.tuning);
  return changes.map(({onset, tuning}, index) => {
    const text = `A4 = ${Number(hertz(69 + tuning).toFixed(2))} Hz`;
    return metaEvent(index ? tickAt(onset) : 0, MARKER, utf8(text));
  });
}

function trackBytes(events) {
  const sorted = [...events].sort(([a], [b]) => a - b);
  sorted.push(metaEvent(sorted.at(-1)[0], END_OF_TRACK, []));
  const bytes = sorted.flatMap(([tick, ...message], index) => [
    ...variableLength(tick - (sorted[index - 1]?.[0] ?? 0)),
    ...message,
  ]);
  return [...utf8("MTrk"), ...bigEndian(bytes.length, 4), ...bytes];
}

// Returns the file: a track for the timing, and one for each part.
function midiFile(notes, bars) {
  const {events, tickAt} = timingOf(bars);
  const byPart = groupedBy(notes, note => note.part);
  const parts = content.parts.filter(({name}) => byPart.has(name));
  const pitched = parts.filter(({name}) => name !== DRUMS);
  const spareChannels = content.midi.hasMultipleBends && !hasParts ? PITCHED_CHANNELS.slice(1) : [];
  const tracks = parts.map(part => {
    const index = pitched.indexOf(part);
    const channel = index < 0 ? DRUM_CHANNEL : PITCHED_CHANNELS[index % PITCHED_CHANNELS.length];
    const strokes = keystrokesOf(byPart.get(part.name), tickAt, channel, spareChannels);
    return [
      ...(hasParts ? [metaEvent(0, TRACK_NAME, utf8(part.name))] : []),
      ...trackEvents(strokes, part.program),
    ];
  });
  if (hasParts) events.unshift(metaEvent(0, TRACK_NAME, utf8(content.midi.partsTrackName)));
  events.push(...tuningMarkers(notes, tickAt));
  const header = [
    ...utf8("MThd"),
    ...bigEndian(6, 4),
    ...[1, 1 + tracks.length, TICKS_PER_QUARTER].flatMap(value => bigEndian(value, 2)),
  ];
  return Uint8Array.from([header, ...[events, ...tracks].map(trackBytes)].flat());
}
