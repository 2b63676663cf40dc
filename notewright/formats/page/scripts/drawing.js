// Draws what is in view: the spectrogram, the grid, the notes and the ruler.

const TIME_TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600];
const KEYBOARD_WIDTH = 36;
const OTHER_PART_COLOURS = 4;  // The style sheet has this many colours for parts whose names it does not know.

let spectrogramTiles = [];

async function loadSpectrogram() {
  spectrogramTiles = await Promise.all(content.spectrogram.tiles.map(async tile => {
    const image = Object.assign(new Image(), {src: `data:image/jpeg;base64,${tile}`});
    await new Promise((resolve, reject) => Object.assign(image, {onload: resolve, onerror: reject}));
    return image;
  }));
}

// Returns the name of the style sheet's colour for a part.
function partColour(part) {
  const index = content.parts.findIndex(({name}) => name === part);
  if (!part) return "note";
  return content.parts[index].isStandard ? part : `part${index % OTHER_PART_COLOURS}`;
}

function drawRoll() {
  const {start, span, perSecond, rowHeight, highestShown, scroller: {clientWidth: width, clientHeight: height}} = roll;
  const style = getComputedStyle(document.body), colours = {};
  const view = {
    width, height, rowHeight, start, end: start + span,
    tuning: tuningAt(start + span / 2),
    x: time => (time - start) * perSecond,
    y: pitch => RULER + (highestShown - pitch) * rowHeight,
    colour: name => colours[name] ??= style.getPropertyValue(`--${name}`),
  };
  const inView = notes => notes.filter(note => note.offset >= view.start && note.onset <= view.end);
  const notes = inView(edits.now.notes), pen = blankCanvas(byId("roll"), width, height, view.colour("silence"));
  drawSpectrogram(pen, view);
  drawGrid(pen, view);
  drawCurves(pen, view, inView(reference.f0), "reference", 3.5);
  drawNotes(pen, view, notes);
  drawLabels(pen, view, inView(reference.notes ?? []).filter(isAudible));
  if (perSecond > 20) drawCurves(pen, view, notes.filter(note => isBent(note) && isAudible(note)), "ink", 0.8);
  drawCurves(pen, view, inView(f0), "f0", 1.5);
  drawSelection(pen, view);
  drawRuler(pen, view);
  drawKeyboard(view);
}

function blankCanvas(canvas, width, height, colour) {
  const pixels = [width, height].map(length => Math.round(length * devicePixelRatio));
  if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;
  Object.assign(canvas.style, {width: `${width}px`, height: `${height}px`});
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  Object.assign(pen, {fillStyle: colour, font: "11px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round"});
  pen.fillRect(0, 0, width + 1, height + 1);
  return pen;
}

function drawSpectrogram(pen, {x, y, width}) {
  const {column, pitches: [bottom, top]} = content.spectrogram;
  pen.save();
  pen.globalCompositeOperation = "difference";  // Loud is dark on white, and light on black.
  pen.globalAlpha = 0.7;
  let time = 0;
  for (const tile of spectrogramTiles) {
    const left = Math.round(x(time)), right = Math.round(x(time += tile.width * column));
    if (right > 0 && left < width) pen.drawImage(tile, left, y(top), right - left, y(bottom) - y(top));
  }
  pen.restore();
}

// Draws a line under each C, and the beats and bar lines unless they would crowd each other.
function drawGrid(pen, {x, y, width, height, tuning, colour}) {
  pen.fillStyle = colour("ink");
  pen.globalAlpha = 0.1;
  for (let key = 0; key < roll.pitches[1]; key += 12) pen.fillRect(0, Math.round(y(key + tuning - 0.5)), width, 1);
  const spacing = edits.bars ? edits.bars.step * roll.perSecond : width, isEdited = tool === beatTool;
  if (isEdited) pen.fillStyle = colour("selected");
  for (const {time, place} of edits.now.beats) {
    pen.globalAlpha = (place === 1 ? 0.5 : 0.14) + (isEdited ? 0.4 : 0);
    const thickness = isEdited && place === 1 ? 2 : 1;
    if (spacing > (place === 1 ? 3 : 10)) pen.fillRect(Math.round(x(time)), RULER, thickness, height);
  }
  pen.globalAlpha = 1;
}

// Returns a note's left, top, width and height, grown by `margin` on every side.
function noteBox({x, y, rowHeight}, note, margin = 0) {
  const width = Math.max(1, x(note.offset) - x(note.onset));
  return [x(note.onset) - margin, y(soundingPitch(note) + 0.5) - margin, width + 2 * margin, rowHeight + 2 * margin];
}

// A drum is a wedge, which tells it from a bass note on the same row.
function traceNote(pen, view, note) {
  const [left, top, width, height] = noteBox(view, note);
  pen.beginPath();
  if (isDrum(note)) for (const corner of [[left, top], [left + width, top + height / 2], [left, top + height]]) pen.lineTo(...corner);
  else pen.rect(left, top, width, height);
  pen.closePath();
}

function drawNotes(pen, view, notes) {
  for (const note of notes) {
    const [left, top, width, height] = noteBox(view, note);
    pen.globalAlpha = isAudible(note) ? 0.45 + 0.55 * note.velocity / 127 : 0.12;
    pen.fillStyle = view.colour(judgement.verdicts.get(note) ?? partColour(note.part));
    traceNote(pen, view, note);
    pen.fill();
    pen.fillStyle = view.colour("ink");
    if (width > 6) pen.fillRect(left, top, 1, height);
  }
  pen.globalAlpha = 1;
}

function drawLabels(pen, view, labels) {
  for (const label of labels) {
    const verdict = judgement.verdicts.get(label);
    pen.strokeStyle = view.colour(verdict ?? "faint");
    pen.lineWidth = verdict === "right" || noteBox(view, label)[2] < 4 ? 1 : 2;
    traceNote(pen, view, label);
    pen.stroke();
  }
}

function drawCurves(pen, {x, y, colour}, notes, name, lineWidth) {
  Object.assign(pen, {strokeStyle: colour(name), lineWidth});
  for (const note of notes) {
    pen.beginPath();
    for (const [time, pitch] of pitchCurve(note)) pen.lineTo(x(time), y(pitch));
    pen.stroke();
  }
}

// Marks the selected notes and beat, the box that is being dragged, and the error that was stepped to.
function drawSelection(pen, view) {
  const {x, y, height, colour} = view, {selectedNotes, selectedBeat, beats} = edits.now;
  Object.assign(pen, {strokeStyle: colour("selected"), fillStyle: colour("selected"), lineWidth: 2.5});
  for (const note of selectedNotes) pen.strokeRect(...noteBox(view, note, 1));
  if (selectedBeat !== null) pen.fillRect(x(beats[selectedBeat].time) - 2, RULER, 5, height);
  pen.save();
  pen.setLineDash([4, 3]);
  Object.assign(pen, {strokeStyle: colour("ink"), lineWidth: 1.5});
  if (gesture?.box) {
    const [from, to] = gesture.box;
    pen.strokeRect(x(from.time), y(from.pitch), x(to.time) - x(from.time), y(to.pitch) - y(from.pitch));
  }
  if (currentError) pen.strokeRect(...noteBox(view, subjectOf(currentError), 6));
  pen.restore();
}

function drawRuler(pen, view) {
  const {x, width, start, colour} = view;
  pen.fillStyle = colour("button");
  pen.fillRect(0, 0, width, RULER);
  pen.fillStyle = colour("faint");
  const step = TIME_TICKS.find(tick => tick * roll.perSecond >= 70) ?? TIME_TICKS.at(-1);
  for (let tick = Math.floor(start / step); x(tick * step) < width; tick++) {
    drawInLane(pen, 0, x(tick * step), clockText(tick * step, step < 1 ? 1 : 0));
  }
  pen.fillStyle = colour("reference");
  for (const {time} of reference.beats ?? []) pen.fillRect(x(time) - 1, RULER, 3, 10);
  pen.fillStyle = colour("ink");
  pen.font = "600 12px system-ui, sans-serif";
  for (const [time, text] of barLabels(view.start, view.end)) drawInLane(pen, 1, x(time), text);
  for (const [onset, offset, name] of content.chords) {
    const left = Math.max(x(onset), -1);  // A chord that began before the view keeps its name in sight.
    if (left < width && x(offset) > 0) drawInLane(pen, 2, left, pen.measureText(name).width + 5 < x(offset) - left ? name : "");
  }
}

function drawInLane(pen, lane, left, text) {
  pen.fillRect(Math.round(left), lane * LANE + 4, 1, LANE - 4);
  pen.fillText(text, left + 4, (lane + 0.55) * LANE);
}

// Returns the time and the text of each numbered bar between two times. A change of signature is named too.
function barLabels(start, end) {
  const {bars} = edits, labels = [];
  if (!bars) return labels;
  const firstNumber = bars.firstNumber(edits.now.notes), barWidth = bars.step * bars.count * roll.perSecond;
  const every = 2 ** Math.max(0, Math.ceil(Math.log2(36 / barWidth)));
  const signature = bar => bars.signatureAt(bar).join("/"), lastMarked = bars.barAt(bars.times.at(-1));
  for (let bar = bars.barAt(start); bar <= Math.min(bars.barAt(end), lastMarked); bar++) {
    const number = bar + firstNumber, isChange = every === 1 && signature(bar) !== signature(bar - 1);
    if (number < 1 || (number - 1) % every) continue;
    labels.push([bars.startOf(bar), isChange ? `${number} (${signature(bar)})` : `${number}`]);
  }
  return labels;
}

function drawKeyboard({y, height, rowHeight, tuning, colour}) {
  const pen = blankCanvas(byId("keys"), KEYBOARD_WIDTH, height, colour("paper"));
  pen.fillStyle = colour("faint");
  for (let key = roll.pitches[0] + 1; key < roll.pitches[1]; key++) {
    const isBlack = KEY_NAMES[modulo(key, 12)].length > 1;
    if (y(key + tuning) < RULER + 4) continue;
    if (isBlack) pen.fillRect(26, y(key + tuning + 0.4), 9, 0.8 * rowHeight);
    else if (key % 12 === 0 || rowHeight >= 12) pen.fillText(keyName(key), 2, y(key + tuning));
  }
}
