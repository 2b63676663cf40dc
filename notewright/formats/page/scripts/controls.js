// Joins the buttons and the keys to what they do.

const ZOOM = 1.6;
const FINE_SEEK_STEP = 0.1; // While editing, the arrow keys move the cursor by this much.
const FINGER_ROW = 18; // On a touch screen, rows become this high when notes are edited.
const LISTENING_HINT = "Choose Notes or Beats to correct them.";

let tool = null; // noteTool or beatTool, or null for only listening.

function chooseTool(chosen) {
  if (chosen === tool) return;
  tool = chosen;
  const mode = (document.body.dataset.mode = tool?.name ?? "listen");
  for (const name of ["listen", "notes", "beats"]) setPressed(`mode-${name}`, name === mode);
  for (const each of document.querySelectorAll("[data-modes]")) {
    each.hidden = !each.dataset.modes.includes(mode);
  }
  edits.select({notes: tool === noteTool && currentError()?.note ? [lastError.note] : []});
  if (tool) playLayer(tool.name);
  if (tool === noteTool && matchMedia("(pointer: coarse)").matches && roll.rowHeight < FINGER_ROW) {
    zoomRows(FINGER_ROW);
  }
  say(tool?.hint ?? LISTENING_HINT);
}

function zoom(factor) {
  roll.zoom(factor, roll.shows(player.position) ? player.position : roll.start + roll.span / 2);
}

// Sets the rows' height, with the selected notes in the middle, or else those in view.
function zoomRows(height) {
  const inView = edits.now.notes.filter(note => isAudible(note) && roll.shows(note.onset));
  const notes = [selectedNotes(), currentError() ? [subjectOf(lastError)] : [], inView].find(
    each => each.length,
  );
  roll.zoomRows(height, notes ? median(notes.map(soundingPitch)) : roll.middlePitch);
}

// Undoes or redoes a step, and shows what it changed.
function travel(direction) {
  const before = edits.now;
  if (!edits[direction]()) return;
  const {notes, beats, selectedNotes: selected, selectedBeat} = edits.now;
  edits.select(tool === noteTool ? {notes: selected} : tool === beatTool ? {beat: selectedBeat} : {});
  const differing = (some, others) => {
    const known = new Set(others);
    return some.find(each => !known.has(each));
  };
  const note = differing(notes, before.notes) ?? differing(before.notes, notes);
  const beat = beats.find(
    ({time, place}, index) => time !== before.beats[index]?.time || place !== before.beats[index].place,
  );
  if (note) roll.revealNote(note);
  else if (beat && !player.playback) roll.reveal(beats[selectedBeat]?.time ?? beat.time);
  say(direction === "undo" ? "Undone." : "Redone.");
}

// The left and right arrows move what is selected, or else the cursor.
function arrowAcross(direction, withShift) {
  if (tool === noteTool && tool.hasSelection() && withShift) noteTool.resize(direction);
  else if (tool?.hasSelection()) tool.move(direction * (withShift ? 5 : 1));
  else if (withShift) seekBar(direction);
  else seek(player.position + direction * (tool && !player.playback ? FINE_SEEK_STEP : SEEK_STEP));
}

// The up and down arrows transpose the selected notes, or else move the fader.
function arrowUpOrDown(direction, withShift) {
  if (noteTool.hasSelection()) noteTool.transpose(direction * (withShift ? 12 : 1));
  else fade(10 * direction);
}

// Returns an action that first changes to the tool that it belongs to.
const withBeatTool = action => () => {
  chooseTool(beatTool);
  action();
};

// By the button's id.
const BUTTONS = {
  play: togglePlay,
  save: openSaveDialog,
  help: () => byId("helping").showModal(),
  "mode-listen": () => chooseTool(null),
  "mode-notes": () => chooseTool(noteTool),
  "mode-beats": () => chooseTool(beatTool),
  undo: () => travel("undo"),
  redo: () => travel("redo"),
  loop: toggleLoop,
  "loop-start": setLoopStart,
  "loop-end": setLoopEnd,
  "snap-loop": () => setPressed("snap-loop", !isPressed("snap-loop")),
  "snap-notes": () => setPressed("snap-notes", !isPressed("snap-notes")),
  "previous-error": () => stepToError(-1),
  next: () => stepToError(1),
  in: () => zoom(ZOOM),
  out: () => zoom(1 / ZOOM),
  taller: () => zoomRows(roll.rowHeight * ZOOM),
  flatter: () => zoomRows(roll.rowHeight / ZOOM),
  all: () => {
    zoom(0);
    zoomRows(0);
  },
  add: () => tool?.add(),
  delete: () => tool?.remove(),
  earlier: () => tool.move(-1),
  later: () => tool.move(1),
  higher: () => noteTool.transpose(1),
  lower: () => noteTool.transpose(-1),
  shorter: () => noteTool.resize(-1),
  longer: () => noteTool.resize(1),
  downbeat: withBeatTool(setDownbeat),
  "bar-line": withBeatTool(toggleBarLine),
  tap: withBeatTool(tapBeat),
  fill: fillBeats,
  halve: () => scaleTempo(0.5),
  double: () => scaleTempo(2),
  "save-all": downloadAll,
  copy: copyCommand,
};

// By the key's name in lower case. Each is told whether Shift is down.
const KEYS = {
  " ": togglePlay,
  1: BUTTONS["mode-listen"],
  2: BUTTONS["mode-notes"],
  3: BUTTONS["mode-beats"],
  arrowleft: shift => arrowAcross(-1, shift),
  arrowright: shift => arrowAcross(1, shift),
  arrowdown: shift => arrowUpOrDown(-1, shift),
  arrowup: shift => arrowUpOrDown(1, shift),
  home: () => seek(0),
  end: () => seek(content.duration),
  s: () => stepSpeed(-1),
  f: () => stepSpeed(1),
  l: toggleLoop,
  i: setLoopStart,
  o: setLoopEnd,
  "[": setLoopStart,
  "]": setLoopEnd,
  n: BUTTONS.next,
  p: BUTTONS["previous-error"],
  "+": BUTTONS.in,
  "=": BUTTONS.in,
  "-": BUTTONS.out,
  0: BUTTONS.all,
  j: shift => tool?.step(-1, shift),
  k: shift => tool?.step(1, shift),
  escape: () => edits.select({}),
  a: BUTTONS.add,
  delete: BUTTONS.delete,
  backspace: BUTTONS.delete,
  d: BUTTONS.downbeat,
  b: BUTTONS["bar-line"],
  t: BUTTONS.tap,
  "?": BUTTONS.help,
};
const CONTROL_KEYS = {
  z: shift => travel(shift ? "redo" : "undo"),
  y: BUTTONS.redo,
  s: openSaveDialog,
  a: () => {
    chooseTool(noteTool);
    noteTool.selectAll();
  },
};

// A control that was reached with Tab keeps the keys that work it: Space, or the up and down arrows. The left
// and right arrows always belong to the page.
function isForControl({target, key}) {
  if (target.matches("button")) return key === " ";
  return target.matches("input, select") && (key === "ArrowUp" || key === "ArrowDown");
}

function listenToControls() {
  for (const [id, action] of Object.entries(BUTTONS)) {
    // A tap counts when the finger comes down. Its click is used only when the keyboard made it.
    if (id === "tap") on(byId(id), "pointerdown", action);
    on(byId(id), "click", event => {
      if (id !== "tap" || event.detail === 0) action();
    });
  }
  on(byId("fader"), "input", () => fade(0));
  on(byId("speed"), "change", () => stepSpeed(0));
  on(byId("layer"), "change", () => playLayer());
  on(byId("part"), "change", ({target}) => target.selectedIndex && noteTool.setPart(target.value));
  on(byId("signature"), "change", ({target}) => setSignature(target.value.split("/").map(Number)));

  // A control that was used with the pointer gives up the focus, so that all the keys work again.
  let isPointerInUse = false;
  const release = ({target}) => isPointerInUse && !target.closest("dialog") && target.blur();
  document.addEventListener("pointerdown", () => (isPointerInUse = true));
  document.addEventListener("click", event => event.target.matches("button, input") && release(event));
  document.addEventListener("change", release);

  on(document, "keydown", event => {
    isPointerInUse = false;
    // Many keyboards need Ctrl and Alt together to type a bracket. Alt alone belongs to the browser.
    if ((event.altKey && !event.ctrlKey) || document.querySelector("dialog[open]")) return;
    const keys = (event.ctrlKey || event.metaKey) && !event.altKey ? CONTROL_KEYS : KEYS;
    const action = keys[event.key.toLowerCase()];
    if (!action || gesture || isForControl(event)) return;
    event.preventDefault();
    if (!(event.repeat && action === BUTTONS.tap)) action(event.shiftKey);
  });
}
