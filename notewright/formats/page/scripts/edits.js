// Holds the notes and beats as they are now, what is selected, and the earlier states that Undo returns to.
//
// A state's `metre` is {count, quarters, isStated}: the beats in a bar, a beat's length in quarter notes, and
// whether a table of beats must state that length.
// A state is never changed in place. So states share their notes, and `===` tells whether a list has changed.

class Edits {
  past = [];
  future = [];
  run = null;
  cached = {};

  constructor(notes, beats, metre) {
    this.opened = this.now = {notes, beats, metre, selectedNotes: new Set(), selectedBeat: null};
  }

  // Returns the bars of the present beats, or null if there are fewer than two.
  get bars() {
    const {beats, metre} = this.now;
    if (this.cached.beats !== beats || this.cached.metre !== metre) {
      this.cached = {beats, metre, bars: beats.length > 1 ? new Bars(beats, metre) : null};
    }
    return this.cached.bars;
  }

  // Changes in a row that name the same `run`, such as the moves of one drag, are undone together.
  change(changes, run = null) {
    if (run === null || run !== this.run) this.past.push(this.now);
    this.now = {...this.now, ...changes};
    this.future = [];
    this.run = run;
  }

  // `beat` is an index into the beats. Selecting is no step to undo.
  select({notes = [], beat = null}) {
    this.now = {...this.now, selectedNotes: new Set(notes), selectedBeat: beat};
  }

  undo() {
    return this.travel(this.past, this.future);
  }

  redo() {
    return this.travel(this.future, this.past);
  }

  // Goes to the last state of `from`, and tells whether there was one.
  travel(from, to) {
    if (!from.length) return false;
    to.push(this.now);
    this.now = from.pop();
    this.run = null;
    return true;
  }
}

const edits = new Edits(notesOf(content.notes), beatsOf(content.beats), {
  ...content.metre,
  count: usualCount(beatsOf(content.beats)) ?? content.metre.count,
});
