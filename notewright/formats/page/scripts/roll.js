// Knows which part of the piano roll is in view, and converts between pixels and times or pitches.
//
// The canvas is only as large as the view and is redrawn on scrolling, so a long song costs no more than a
// short one.

const LANE = 22; // The ruler has a lane for the time, one for the bars, and one for any chords.
const RULER = LANE * (content.chords.length ? 3 : 2);
const MOST_PER_SECOND = 1500;
const TALLEST_ROW = 48;
const MARGIN = 60; // What is revealed lies at least this far inside the view.

class Roll {
  scroller = byId("scroller");
  duration = Math.max(content.duration, 0.1);
  pitches = [...content.spectrogram.pitches];
  perSecond = 80;
  leastRowHeight = 0;

  get start() {
    return this.scroller.scrollLeft / this.perSecond;
  }
  set start(time) {
    this.scroller.scrollLeft = time * this.perSecond;
  }
  get span() {
    return this.scroller.clientWidth / this.perSecond;
  }
  get rows() {
    return this.pitches[1] - this.pitches[0];
  }
  get rowHeight() {
    return Math.max(this.leastRowHeight, (this.scroller.clientHeight - RULER) / this.rows);
  }
  get highestShown() {
    return this.pitches[1] - this.scroller.scrollTop / this.rowHeight;
  }
  get middlePitch() {
    return this.highestShown - (this.scroller.clientHeight - RULER) / 2 / this.rowHeight;
  }
  set middlePitch(pitch) {
    this.scroller.scrollTop += (this.middlePitch - pitch) * this.rowHeight;
  }

  // Returns the time and the sounding pitch under the pointer, and whether it is on the ruler.
  at(event) {
    const box = this.scroller.getBoundingClientRect();
    const down = event.clientY - box.top - RULER;
    return {
      time: clamp(this.start + (event.clientX - box.left) / this.perSecond, 0, content.duration),
      pitch: clamp(this.highestShown - down / this.rowHeight, ...this.pitches),
      isOnRuler: down < 0,
    };
  }

  // `anchor` is the time that stays where it is. A factor of 0 fits the whole recording.
  zoom(factor, anchor = this.start) {
    const left = (anchor - this.start) * this.perSecond;
    const whole = this.scroller.clientWidth / this.duration;
    this.perSecond = clamp(this.perSecond * factor, whole, MOST_PER_SECOND);
    byId("track").style.width = `${this.duration * this.perSecond}px`;
    this.start = anchor - left / this.perSecond;
  }

  // Makes each row at least this high, with `pitch` in the middle. At 0 all the rows fit the view.
  zoomRows(height, pitch = this.middlePitch) {
    this.leastRowHeight = Math.min(height, TALLEST_ROW);
    byId("track").style.height = `${RULER + this.rows * this.leastRowHeight}px`;
    this.middlePitch = pitch;
  }

  // Adds rows, if any of these notes would lie outside them.
  makeRoomFor(notes) {
    const {rows, middlePitch} = this;
    for (const {pitch} of notes) {
      this.pitches[0] = Math.min(this.pitches[0], Math.floor(pitch) - 1);
      this.pitches[1] = Math.max(this.pitches[1], Math.ceil(pitch) + 1);
    }
    if (this.rows !== rows) this.zoomRows(this.leastRowHeight, middlePitch);
  }

  shows(time) {
    return time >= this.start && time <= this.start + this.span;
  }

  // Scrolls to a time that is out of view or near its edge. `share` is how far into the view it then lies.
  reveal(time, share = 0.3) {
    const margin = Math.min(MARGIN / this.perSecond, this.span / 5);
    if (!this.shows(time - margin) || !this.shows(time + margin)) this.start = time - share * this.span;
  }

  revealNote(note) {
    this.makeRoomFor([note]);
    this.reveal(note.onset);
    const rowsEachWay = this.highestShown - this.middlePitch;
    if (Math.abs(soundingPitch(note) - this.middlePitch) > rowsEachWay - 1) {
      this.middlePitch = soundingPitch(note);
    }
  }
}

const roll = new Roll();
