// Brings everything on the screen up to date. It runs after each event, and for each frame while playing.

let displayed = {}; // The notes, beats and metre that the figures and the player have.
let displayFrame = null;
let isRollStale = true;

const isPressed = id => byId(id).getAttribute("aria-pressed") === "true";
const setPressed = (id, pressed) => byId(id).setAttribute("aria-pressed", pressed);

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

// Listens for an event, and updates the display afterwards.
function on(target, type, listener, options) {
  target.addEventListener(
    type,
    event => {
      listener(event);
      display();
    },
    options,
  );
}

function display() {
  // Judging every note again is too slow for each move of a drag, so it waits for the drag to end.
  if (!gesture) followEdits();
  showControls();
  showCursor();
  isRollStale = true;
  scheduleDisplay();
}

function scheduleDisplay() {
  displayFrame ??= requestAnimationFrame(() => {
    displayFrame = null;
    showControls();
    showCursor();
    if (isRollStale) drawRoll();
    isRollStale = false;
    if (player.playback) scheduleDisplay();
  });
}

function followEdits() {
  const {notes, beats, metre} = edits.now;
  if (notes === displayed.notes && beats === displayed.beats && metre === displayed.metre) return;
  if (notes !== displayed.notes) {
    judgeAgain();
    roll.makeRoomFor(notes);
  }
  displayed = {notes, beats, metre};
  playLayer();
  showFigures();
  showLegend();
  showSignatures();
}

function showControls() {
  setText("play", player.playback ? "Pause" : "Play");
  setPressed("loop", player.loop !== null);
  byId("undo").disabled = !edits.past.length;
  byId("redo").disabled = !edits.future.length;
  byId("snap-loop").disabled = byId("snap-notes").disabled = !edits.bars;
  byId("save").classList.toggle("unsaved", hasUnsavedEdits());
  if (document.activeElement !== byId("part")) {
    const parts = new Set(selectedNotes().map(note => note.part));
    byId("part").selectedIndex =
      1 + (parts.size === 1 ? content.parts.findIndex(({name}) => parts.has(name)) : -1);
  }
}

function showCursor() {
  const {position, loop} = player;
  const region = gesture?.region ?? loop;
  // The view follows the cursor, unless it was scrolled away from it or holds the whole loop.
  const holdsLoop = loop && roll.shows(loop[0]) && roll.shows(loop[1] - 0.01);
  if (player.playback && followsCursor && !holdsLoop && !gesture && !roll.shows(position)) {
    roll.start = position - 0.03 * roll.span;
  }
  byId("cursor").style.transform =
    `translateX(${Math.min(position * roll.perSecond, roll.duration * roll.perSecond - 2)}px)`;
  setText("clock", `${clockText(position, 1)} / ${clockText(content.duration, 1)}`);
  setText("tempo", tempoText());
  byId("region").hidden = !region;
  if (region) {
    const [left, right] = region.map(time => time * roll.perSecond);
    Object.assign(byId("region").style, {left: `${left}px`, width: `${right - left}px`});
  }
}
