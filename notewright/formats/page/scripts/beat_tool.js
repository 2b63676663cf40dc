// Says what the pointer, the keys and the buttons do while beats are edited.

// Returns the index of the beat within `reach` pixels of a point, or -1.
function beatAt({time}, reach) {
  const index = nearestBeat(time);
  return Math.abs(edits.now.beats[index]?.time - time) * roll.perSecond <= 1.5 * reach ? index : -1;
}

function placeCursorForBeat(time) {
  edits.select({});
  moveCursor(time);
  say(`Add puts a beat at ${clockText(time)}.`);
}

const beatTool = {
  name: "beats",
  hint: "Select a beat, then drag it or make it a downbeat. Or play, and tap on each beat.",
  hasSelection: () => edits.now.selectedBeat !== null,
  remove: deleteBeat,

  // Selects the next or the previous beat, from the selected one or else from the cursor.
  step(direction) {
    const {beats, selectedBeat} = edits.now;
    const atCursor = countBefore(beats, beat => beat.time < player.position - 0.001);
    const index = selectedBeat === null ? atCursor - (direction < 0) : selectedBeat + direction;
    if (!(beats[index]?.time <= content.duration)) {
      return say(`There is no ${direction > 0 ? "later" : "earlier"} beat.`);
    }
    if (!player.playback) moveCursor(beats[index].time);
    selectBeat(index);
    roll.reveal(beats[index].time);
  },

  move(steps) {
    const index = chosenBeat();
    if (index !== null) moveBeat(edits.now.beats[index].time + steps * NUDGE);
  },

  // Adds a beat at the cursor, or half way to the next beat if the cursor is on one.
  add() {
    const {position} = player;
    const index = nearestBeat(position);
    const {bars} = edits;
    const {beats} = edits.now;
    const isOnBeat = bars && Math.abs(beats[index].time - position) < leastGap(beats, index);
    if (!isOnBeat) return addBeat(position);
    const {time} = beats[index];
    const next = beats[index + 1];
    addBeat(next ? (time + next.time) / 2 : Math.min(time + bars.step, content.duration));
  },

  doubleClick: point => addBeat(point.time),
  pointerShape: (point, reach) => beatAt(point, reach) >= 0 && "ew-resize",

  gestureAt(from, {reach, isTouch}) {
    const index = beatAt(from, reach);
    if (index < 0) return {click: () => placeCursorForBeat(from.time)};
    // A finger on a beat that is not selected may be about to scroll.
    if (isTouch && index !== edits.now.selectedBeat) return {click: () => selectBeat(index)};
    selectBeat(index);
    const {time} = edits.now.beats[index];
    return {
      holdsTouch: true,
      move(to) {
        moveBeat(time + to.time - from.time, this);
      },
    };
  },
};
