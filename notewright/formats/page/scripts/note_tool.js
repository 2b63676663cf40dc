// Selects, moves, resizes, adds and deletes notes.

const SHORTEST_NOTE = 0.02;
const NUDGE = 0.01;  // How far a key or a button moves a note or a beat that does not snap.
const PLAIN_NOTE = {onset: 0, offset: 0.25, pitch: 60, velocity: 100, bends: [], tuning: 0, part: ""};

let pitchToAdd = null;  // The sounding pitch that was last clicked or selected.

const selectedNotes = () => [...edits.now.selectedNotes];
// Returns the bars whose sixteenths the notes snap to, or null if they do not snap.
const noteGrid = () => isPressed("snap-notes") ? edits.bars : null;
const nudged = (time, steps) => noteGrid()?.snapped(time, steps) ?? time + steps * NUDGE;
const snapped = time => noteGrid()?.snapped(time) ?? time;
const pitchedNotes = edits.opened.notes.filter(note => !isDrum(note));

// Returns the tuning in semitones, which is that of the nearest note that the page opened with.
function tuningAt(time) {
  const after = countBefore(pitchedNotes, note => note.onset < time);
  return lowest(pitchedNotes.slice(Math.max(after - 1, 0), after + 1), note => Math.abs(note.onset - time))?.tuning ?? 0;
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
    const before = notes[index], isLongEnough = offset - onset > Math.min(SHORTEST_NOTE, before.offset - before.onset) - 1e-6;
    const isInside = onset === before.onset || (onset >= 0 && onset < Math.max(content.duration, before.onset));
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
  return {onset, offset: Math.max(snapped(note.offset + onset - note.onset), onset + Math.min(SHORTEST_NOTE, note.offset - note.onset))};
}

// Returns the note that a new one most likely belongs with. A semitone away counts as much as a second away.
function neighbourOf(time, pitch, candidates) {
  return lowest(candidates, note => Math.abs(note.onset - time) + Math.abs(soundingPitch(note) - pitch)) ?? PLAIN_NOTE;
}

// Adds a note, which takes its length, velocity and part from its neighbour.
function addNote({time, pitch}) {
  const nearest = neighbourOf(time, pitch, edits.now.notes.filter(isAudible));
  const onset = Math.max(0, snapped(time)), tuning = isDrum(nearest) ? 0 : tuningAt(onset);
  const offset = Math.max(snapped(onset + clamp(nearest.offset - nearest.onset, 0.1, 1)), nudged(onset, 1));
  insertNote({...nearest, onset, offset, pitch: clamp(Math.round(pitch - tuning), 0, 127), bends: [], tuning});
}

function insertNote(note) {
  edits.select({});
  replaceSelected([note]);
  roll.revealNote(note);
  player.preview(note);
}

// Returns the note at a point, or within `reach` pixels of it. Of several, a selected or a later one wins.
function noteAt(point, reach) {
  const near = edits.now.notes.filter(note => isAudible(note) && pixelsFrom(note, point) <= reach).reverse();
  return lowest(near, note => pixelsFrom(note, point) - (edits.now.selectedNotes.has(note) ? reach / 2 : 0));
}

// Tells whether a point is at a note's "onset", at its "offset", or on its "body".
function gripOn(note, {time}, reach) {
  const end = Math.min(1.5 * reach / roll.perSecond, (note.offset - note.onset) / 4);
  if (isDrum(note)) return "body";
  return time > note.offset - end ? "offset" : time < note.onset + end ? "onset" : "body";
}

// Returns the gesture that drags the selected notes by `grabbed`. pointer.js describes a gesture.
function noteDrag(grabbed, from, grip) {
  const notes = selectedNotes();
  return {
    holdsTouch: true,
    move(to) {
      const pixels = Math.abs(to.time - from.time) * roll.perSecond, steps = Math.round(to.pitch - from.pitch);
      // A note that is dragged up or down keeps its time, though the hand strays a little.
      const keepsTime = grip === "body" && steps !== 0 && pixels < 2 * DRAG_THRESHOLD;
      const shift = keepsTime ? 0 : to.time - from.time;
      const changed = {
        body: note => ({...keepsTime ? {} : movedTo(note, Math.max(0, snapped(note.onset + shift))), pitch: note.pitch + steps}),
        onset: note => ({onset: clamp(snapped(note.onset + shift), 0, note.offset - SHORTEST_NOTE)}),
        offset: note => ({offset: Math.max(snapped(note.offset + shift), note.onset + SHORTEST_NOTE)}),
      };
      changeSelected(changed[grip], notes, this);
    },
    click: () => selectNotes([grabbed]),
  };
}

// Returns the gesture that selects the notes in a box. A click moves the cursor, and chooses the pitch to add.
function boxSelection(from, kept) {
  return {
    move(to) {
      const [early, late] = [from.time, to.time].sort((a, b) => a - b), [low, high] = [from.pitch, to.pitch].sort((a, b) => a - b);
      const isInside = note => note.offset > early && note.onset < late && soundingPitch(note) > low - 0.5 && soundingPitch(note) < high + 0.5;
      this.box = [from, to];
      selectNotes([...kept, ...edits.now.notes.filter(note => isAudible(note) && isInside(note))]);
    },
    click() {
      edits.select({});
      moveCursor(from.time);
      pitchToAdd = from.pitch;
      say(`Add puts ${keyName(Math.round(from.pitch - tuningAt(from.time)))} at ${clockText(snapped(from.time))}.`);
    },
  };
}

const noteTool = {
  name: "notes",
  hint: "Select a note, then drag it or its ends. Add puts a note at the cursor.",
  hasSelection: () => edits.now.selectedNotes.size > 0,

  // Selects the next or the previous note, from the selection or else from the cursor.
  step(direction, extend = false) {
    const notes = edits.now.notes.filter(note => isAudible(note) && note.onset < content.duration);
    const edge = notes.filter(note => edits.now.selectedNotes.has(note)).at(direction > 0 ? -1 : 0);
    const atCursor = countBefore(notes, note => note.onset < player.position - 0.001);
    const note = notes[edge ? notes.indexOf(edge) + direction : atCursor - (direction < 0)];
    if (!note) return say(`There is no ${direction > 0 ? "later" : "earlier"} note.`);
    if (!player.playback) moveCursor(note.onset);
    selectNotes(extend ? [...selectedNotes(), note] : [note]);
    roll.revealNote(note);
    player.preview(note);
  },

  move: steps => changeSelected(note => movedTo(note, nudged(note.onset, steps))),
  resize: steps => changeSelected(note => ({offset: nudged(note.offset, steps)})),
  transpose: steps => changeSelected(note => ({pitch: note.pitch + steps})),
  setPart: part => changeSelected(note => ({part, tuning: part === DRUMS ? 0 : tuningAt(note.onset)})),
  selectAll: () => selectNotes(edits.now.notes.filter(isAudible)),

  // Adds the missed note that was stepped to, or else a note at the cursor.
  add() {
    if (currentError?.kind !== "missed") return addNote({time: player.position, pitch: pitchToAdd ?? roll.middlePitch});
    const {label} = currentError, isKnownPart = content.parts.some(({name}) => name === label.part);
    const {part} = isKnownPart ? label : neighbourOf(label.onset, label.pitch, pitchedNotes);
    insertNote({...label, part});
  },

  remove() {
    const count = edits.now.selectedNotes.size;
    if (!count) return say("Select a note first.");
    replaceSelected([]);
    say(`Deleted ${counted(count, "note")}.`);
  },

  doubleClick(point, reach) {
    if (!noteAt(point, reach)) addNote(point);
  },

  pointerShape(point, reach) {
    const note = noteAt(point, reach);
    return note && (gripOn(note, point, reach) === "body" ? "move" : "ew-resize");
  },

  gestureAt(point, {reach, isTouch, extend}) {
    const note = noteAt(point, reach), selected = selectedNotes(), wasSelected = selected.includes(note);
    if (!note) return boxSelection(point, extend ? selected : []);
    if (extend) return {click: () => selectNotes(wasSelected ? selected.filter(each => each !== note) : [...selected, note])};
    const choose = () => { selectNotes([note]); player.preview(note); };
    // A finger on a note that is not selected may be about to scroll.
    if (isTouch && !wasSelected) return {click: choose};
    if (!wasSelected) choose();
    return noteDrag(note, point, gripOn(note, point, reach));
  },
};
