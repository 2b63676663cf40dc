// Selects, changes and adds notes, in ways that leave them valid.

const SHORTEST_NOTE = 0.02;
const ADDED_LENGTHS = [0.1, 1]; // The shortest and the longest that a new note is made.
const NUDGE = 0.01; // How far a key or a button moves a note or a beat that does not snap.
const PLAIN_NOTE = {onset: 0, offset: 0.25, pitch: 60, velocity: 100, bends: [], tuning: 0, part: ""};

let pitchToAdd = null; // The sounding pitch that was last clicked or selected.

const selectedNotes = () => [...edits.now.selectedNotes];
// Returns the bars whose sixteenths the notes snap to, or null if they do not snap.
const noteGrid = () => (isPressed("snap-notes") ? edits.bars : null);
const nudged = (time, steps) => noteGrid()?.snapped(time, steps) ?? time + steps * NUDGE;
const snapped = time => noteGrid()?.snapped(time) ?? time;
const pitchedNotes = edits.opened.notes.filter(note => !isDrum(note));

// Returns the tuning in semitones, which is that of the nearest note that the page opened with.
function tuningAt(time) {
  const after = countBefore(pitchedNotes, note => note.onset < time);
  const either = pitchedNotes.slice(Math.max(after - 1, 0), after + 1);
  return lowest(either, note => Math.abs(note.onset - time))?.tuning ?? 0;
}

function selectNotes(notes) {
  edits.select({notes});
  announceSelection();
}

function announceSelection() {
  const notes = selectedNotes();
  say(notes.length === 1 ? noteText(notes[0]) : `${counted(notes.length, "note")} selected.`);
  if (notes.length) pitchToAdd = soundingPitch(notes.at(-1));
}

// Puts `added` in the place of the selected notes, and selects them.
function replaceSelected(added, run = null) {
  const kept = edits.now.notes.filter(note => !edits.now.selectedNotes.has(note));
  edits.change({notes: inOrder([...kept, ...added]), selectedNotes: new Set(added)}, run);
  announceSelection();
}

// Applies `changed` to each selected note. Nothing happens if a note would leave the recording or the keys.
function changeSelected(changed, notes = selectedNotes(), run = null) {
  if (!notes.length) return say("Select a note first.");
  const results = notes.map(note => ({...note, ...changed(note)}));
  const isPossible = ({onset, offset, pitch}, index) => {
    const before = notes[index];
    const isLongEnough = offset - onset > Math.min(SHORTEST_NOTE, before.offset - before.onset) - 1e-6;
    const isInside =
      onset === before.onset || (onset >= 0 && onset < Math.max(content.duration, before.onset));
    return isLongEnough && isInside && pitch >= 0 && pitch <= 127;
  };
  if (!results.every(isPossible)) return;
  const isNewPitch = results[0].pitch !== selectedNotes()[0].pitch;
  replaceSelected(results, run);
  if (isNewPitch) player.preview(results[0]);
  if (run === null) roll.revealNote(results[0]);
}

// Returns the changes that move a note's onset to a time. A note that snaps keeps its written length.
function movedTo(note, onset) {
  const length = note.offset - note.onset;
  return {onset, offset: Math.max(snapped(onset + length), onset + Math.min(SHORTEST_NOTE, length))};
}

// Returns the note that a new one most likely belongs with. A semitone away counts as much as a second away.
function neighbourOf(time, pitch, candidates) {
  const remoteness = note => Math.abs(note.onset - time) + Math.abs(soundingPitch(note) - pitch);
  return lowest(candidates, remoteness) ?? PLAIN_NOTE;
}

// Adds a note, which takes its length, velocity and part from its neighbour.
function addNote({time, pitch}) {
  const nearest = neighbourOf(time, pitch, edits.now.notes.filter(isAudible));
  const onset = Math.max(0, snapped(time));
  const tuning = isDrum(nearest) ? 0 : tuningAt(onset);
  const length = clamp(nearest.offset - nearest.onset, ...ADDED_LENGTHS);
  const offset = Math.max(snapped(onset + length), nudged(onset, 1));
  const key = clamp(Math.round(pitch - tuning), 0, 127);
  insertNote({...nearest, onset, offset, pitch: key, bends: [], tuning});
}

// Returns a note that ends sooner, with as much of its bend as still sounds.
function cutShort(note, offset) {
  return {...note, offset, bends: note.bends.filter((_, index) => bendTime(note, index) <= offset)};
}

// Puts a note in and selects it. A note that is being held on its key is split there, since a missed note is
// most often a repeated one.
function insertNote(wanted) {
  const isOnItsKey = other => keyOf(other) === keyOf(wanted) && other.part === wanted.part;
  const isSounding = other => other.onset + SHORTEST_NOTE < wanted.onset && other.offset > wanted.onset;
  if (
    edits.now.notes.some(other => isOnItsKey(other) && Math.abs(other.onset - wanted.onset) <= SHORTEST_NOTE)
  ) {
    return say("That note is there already.");
  }
  const held = edits.now.notes.find(other => isOnItsKey(other) && isSounding(other));
  const isSplit = held?.offset > wanted.onset + SHORTEST_NOTE;
  const note = isSplit ? {...wanted, offset: held.offset} : wanted;
  const others = edits.now.notes.map(other => (other === held ? cutShort(held, note.onset) : other));
  edits.change({notes: inOrder([...others, note]), selectedNotes: new Set([note])});
  announceSelection();
  roll.revealNote(note);
  player.preview(note);
}
