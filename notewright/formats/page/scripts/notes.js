// Reads what Python put in the page, and answers questions about a note.
//
// A note is {onset, offset, pitch, velocity, bends, tuning, part}, and is never changed in place. Its pitch
// is a MIDI number, which sounds `tuning` semitones higher. Its bends are semitones from its key, spread
// evenly from its onset to its offset. Stretches of f0 and clicks on beats have the same form.

const DRUMS = "drums";
const CLICK = {length: 0.04, beatKey: 84, downbeatKey: 91};

const content = JSON.parse(byId("content").textContent);

function notesOf(rows) {
  return rows.map(([onset, offset, pitch, velocity, bends, tuning, part]) => ({
    onset,
    offset,
    pitch,
    velocity,
    bends,
    tuning,
    part,
  }));
}

// A beat is {time, place}. A downbeat's place is 1, and an unknown place is 0.
const beatsOf = rows => rows.map(([time, place]) => ({time, place}));

function clicksOn(beats) {
  const keyFor = place => (place === 1 ? CLICK.downbeatKey : CLICK.beatKey);
  return notesOf(beats.map(({time, place}) => [time, time + CLICK.length, keyFor(place), 100, [], 0, ""]));
}

const inOrder = notes => [...notes].sort((a, b) => a.onset - b.onset || a.pitch - b.pitch);
const longestFirst = notes => [...notes].sort((a, b) => b.offset - b.onset - (a.offset - a.onset));
const isDrum = note => note.part === DRUMS;
const isBent = note => note.bends.some(Boolean);
const soundingPitch = note => note.pitch + note.tuning;

// Returns the nearest key. A tie goes to the even one, as it does in Python.
function keyOf({pitch}) {
  return pitch % 1 === 0.5 ? 2 * Math.round(pitch / 2) : Math.round(pitch);
}

function bendTime(note, index) {
  return note.onset + ((note.offset - note.onset) * index) / Math.max(note.bends.length - 1, 1);
}

// Returns the line that a note's sound follows, as pairs of a time and a pitch.
function pitchCurve(note) {
  if (!isBent(note)) {
    return [
      [note.onset, soundingPitch(note)],
      [note.offset, soundingPitch(note)],
    ];
  }
  return note.bends.map((bend, index) => [bendTime(note, index), keyOf(note) + note.tuning + bend]);
}

// Returns the class of a drum's note, such as "snare", or undefined for other percussion.
function drumClass(note) {
  return Object.keys(content.kit).find(name => content.kit[name].includes(keyOf(note)));
}

function noteName(note) {
  return isDrum(note) ? `${drumClass(note) ?? "drum"} (key ${keyOf(note)})` : keyName(keyOf(note));
}

const hasParts = content.parts.some(({name}) => name);
const f0 = notesOf(content.f0);
// Notes and beats are null where the reference has none of that kind.
const reference = {
  notes: content.reference?.notes ? notesOf(content.reference.notes) : null,
  beats: content.reference?.beats ? beatsOf(content.reference.beats) : null,
  f0: notesOf(content.reference?.f0 ?? []),
};
