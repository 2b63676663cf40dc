// Says what the pointer, the keys and the buttons do while notes are edited.

const STRAY = 8; // How far sideways a drag may go, and still change only the pitch.

// Returns the note at a point, or within `reach` pixels of it. Of several, one of `favoured` wins, and then
// the shortest, which is drawn on top.
function noteAt(point, reach, favoured = new Set()) {
  const near = edits.now.notes.filter(note => isAudible(note) && pixelsFrom(note, point) <= reach);
  const advantage = note => (favoured.has(note) ? reach / 2 : 0);
  return lowest(longestFirst(near).reverse(), note => pixelsFrom(note, point) - advantage(note));
}

// Tells whether a point is at a note's "onset", at its "offset", or on its "body".
function gripOn(note, {time}, reach) {
  const end = Math.min((1.5 * reach) / roll.perSecond, (note.offset - note.onset) / 4);
  if (isDrum(note)) return "body";
  return time > note.offset - end ? "offset" : time < note.onset + end ? "onset" : "body";
}

// Returns the gesture that drags the selected notes by their `grip`. pointer.js describes a gesture.
function noteDrag(from, grip, reach) {
  const notes = selectedNotes();
  return {
    holdsTouch: true,
    move(to) {
      const pixels = Math.abs(to.time - from.time) * roll.perSecond;
      const steps = Math.round(to.pitch - from.pitch);
      // A note that is dragged up or down keeps its time, though the hand strays a little.
      const keepsTime = grip === "body" && steps !== 0 && pixels < Math.max(STRAY, reach);
      const shift = keepsTime ? 0 : to.time - from.time;
      const changed = {
        body: note => ({
          ...(keepsTime ? {} : movedTo(note, Math.max(0, snapped(note.onset + shift)))),
          pitch: note.pitch + steps,
        }),
        onset: note => ({onset: clamp(snapped(note.onset + shift), 0, note.offset - SHORTEST_NOTE)}),
        offset: note => ({offset: Math.max(snapped(note.offset + shift), note.onset + SHORTEST_NOTE)}),
      };
      changeSelected(changed[grip], notes, this);
    },
    click: () => selectNotes([noteAt(from, reach)]),
  };
}

// Returns the gesture that selects the notes in a box. A click moves the cursor, and chooses the pitch to
// add.
function boxSelection(from, kept) {
  return {
    move(to) {
      const [early, late] = [from.time, to.time].sort((a, b) => a - b);
      const [low, high] = [from.pitch, to.pitch].sort((a, b) => a - b);
      const isInside = note =>
        note.offset > early &&
        note.onset < late &&
        soundingPitch(note) > low - 0.5 &&
        soundingPitch(note) < high + 0.5;
      this.box = [from, to];
      selectNotes([...kept, ...edits.now.notes.filter(note => isAudible(note) && isInside(note))]);
    },
    click() {
      edits.select({});
      moveCursor(from.time);
      pitchToAdd = from.pitch;
      const name = keyName(Math.round(from.pitch - tuningAt(from.time)));
      say(`Add puts ${name} at ${clockText(snapped(from.time))}.`);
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
    if (currentError()?.kind !== "missed") {
      return addNote({time: player.position, pitch: pitchToAdd ?? roll.middlePitch});
    }
    const {label} = lastError;
    const isKnownPart = content.parts.some(({name}) => name === label.part);
    const {part} = isKnownPart ? label : neighbourOf(label.onset, label.pitch, pitchedNotes);
    insertNote({...label, part});
  },

  remove() {
    const count = edits.now.selectedNotes.size;
    if (!count) return say("Select a note first.");
    replaceSelected([]);
    say(`Deleted ${counted(count, "note")}.`);
  },

  doubleClick: addNote,

  pointerShape(point, reach) {
    const note = noteAt(point, reach);
    return note && (gripOn(note, point, reach) === "body" ? "move" : "ew-resize");
  },

  gestureAt(point, {reach, isTouch, extend}) {
    const note = noteAt(point, reach, edits.now.selectedNotes);
    const selected = selectedNotes();
    const wasSelected = selected.includes(note);
    if (!note) return boxSelection(point, extend ? selected : []);
    if (extend) {
      return {
        click: () => selectNotes(wasSelected ? selected.filter(each => each !== note) : [...selected, note]),
      };
    }
    const choose = () => {
      selectNotes([note]);
      player.preview(note);
    };
    // A finger on a note that is not selected may be about to scroll.
    if (isTouch && !wasSelected) return {click: choose};
    if (!wasSelected) choose();
    return noteDrag(point, gripOn(note, point, reach), reach);
  },
};
