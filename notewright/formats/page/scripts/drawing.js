// Draws what is in view: the spectrogram, the grid and the notes.

const OTHER_PART_COLOURS = 4; // The style sheet has this many colours for parts whose names it does not know.

let spectrogramTiles = [];

async function loadSpectrogram() {
  spectrogramTiles = await Promise.all(
    content.spectrogram.tiles.map(async tile => {
      const image = Object.assign(new Image(), {src: `data:image/jpeg;base64,${tile}`});
      await new Promise((resolve, reject) => Object.assign(image, {onload: resolve, onerror: reject}));
      return image;
    }),
  );
}

// Returns the name of the style sheet's colour for a part.
function partColour(part) {
  const index = content.parts.findIndex(({name}) => name === part);
  if (!part) return "note";
  return content.parts[index].isStandard ? part : `part${index % OTHER_PART_COLOURS}`;
}

function drawRoll() {
  const {start, span, perSecond, rowHeight, highestShown} = roll;
  const {clientWidth: width, clientHeight: height} = roll.scroller;
  const style = getComputedStyle(document.body);
  const colours = {};
  const view = {
    width,
    height,
    rowHeight,
    start,
    end: start + span,
    tuning: tuningAt(start + span / 2),
    x: time => (time - start) * perSecond,
    y: pitch => RULER + (highestShown - pitch) * rowHeight,
    colour: name => (colours[name] ??= style.getPropertyValue(`--${name}`)),
  };
  const inView = notes => notes.filter(note => note.offset >= view.start && note.onset <= view.end);
  const notes = inView(edits.now.notes);
  const pen = blankCanvas(byId("roll"), width, height, view.colour("silence"));
  drawSpectrogram(pen, view);
  drawGrid(pen, view);
  drawCurves(pen, view, inView(reference.f0), "reference", 3.5);
  drawNotes(pen, view, longestFirst(notes));
  drawLabels(pen, view, inView(reference.notes ?? []).filter(isAudible));
  if (perSecond > 20) {
    drawCurves(
      pen,
      view,
      notes.filter(note => isBent(note) && isAudible(note)),
      "ink",
      0.8,
    );
  }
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
  Object.assign(pen, {
    fillStyle: colour,
    font: "11px system-ui, sans-serif",
    textBaseline: "middle",
    lineJoin: "round",
  });
  pen.fillRect(0, 0, width + 1, height + 1);
  return pen;
}

function drawSpectrogram(pen, {x, y, width}) {
  const {column, pitches} = content.spectrogram;
  const [bottom, top] = pitches;
  pen.save();
  pen.globalCompositeOperation = "difference"; // Loud is dark on white, and light on black.
  pen.globalAlpha = 0.7;
  let time = 0;
  for (const tile of spectrogramTiles) {
    const left = Math.round(x(time));
    const right = Math.round(x((time += tile.width * column)));
    if (right > 0 && left < width) pen.drawImage(tile, left, y(top), right - left, y(bottom) - y(top));
  }
  pen.restore();
}

// Draws a line under each C, and the beats and bar lines unless they would crowd each other.
function drawGrid(pen, {x, y, width, height, tuning, colour}) {
  pen.fillStyle = colour("ink");
  pen.globalAlpha = 0.1;
  for (let key = 0; key < roll.pitches[1]; key += 12) {
    pen.fillRect(0, Math.round(y(key + tuning - 0.5)), width, 1);
  }
  const spacing = edits.bars ? edits.bars.step * roll.perSecond : width;
  const isEdited = tool === beatTool;
  if (isEdited) pen.fillStyle = colour("selected");
  for (const {time, place} of edits.now.beats) {
    pen.globalAlpha = (place === 1 ? 0.5 : 0.14) + (isEdited ? 0.4 : 0);
    const thickness = isEdited && place === 1 ? 2 : 1;
    if (spacing > (place === 1 ? 1.5 : 10)) pen.fillRect(Math.round(x(time)), RULER, thickness, height);
  }
  pen.globalAlpha = 1;
}

// Returns a note's left, top, width and height, grown by `margin` on every side.
function noteBox({x, y, rowHeight}, note, margin = 0) {
  const width = Math.max(1, x(note.offset) - x(note.onset));
  return [
    x(note.onset) - margin,
    y(soundingPitch(note) + 0.5) - margin,
    width + 2 * margin,
    rowHeight + 2 * margin,
  ];
}

// A drum is a wedge, which tells it from a bass note on the same row.
function traceNote(pen, view, note) {
  const [left, top, width, height] = noteBox(view, note, isDrum(note) && view.rowHeight < 10 ? 2 : 0);
  pen.beginPath();
  if (isDrum(note)) {
    pen.moveTo(view.x(note.onset), top);
    pen.lineTo(left + width, top + height / 2);
    pen.lineTo(view.x(note.onset), top + height);
  } else {
    pen.rect(left, top, width, height);
  }
  pen.closePath();
}

function drawNotes(pen, view, notes) {
  for (const note of notes) {
    const [left, top, width, height] = noteBox(view, note);
    pen.globalAlpha = isAudible(note) ? 0.45 + (0.55 * note.velocity) / 127 : 0.12;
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
  const {x, y, height, colour} = view;
  const {selectedNotes, selectedBeat, beats} = edits.now;
  Object.assign(pen, {strokeStyle: colour("selected"), fillStyle: colour("selected"), lineWidth: 2.5});
  for (const note of selectedNotes) pen.strokeRect(...noteBox(view, note, 1));
  if (selectedBeat !== null) {
    // The handle at the top still shows when the cursor lies over the line.
    pen.fillRect(x(beats[selectedBeat].time) - 2, RULER, 5, height);
    pen.fillRect(x(beats[selectedBeat].time) - 8, RULER, 17, 14);
  }
  pen.save();
  pen.setLineDash([4, 3]);
  Object.assign(pen, {strokeStyle: colour("ink"), lineWidth: 1.5});
  if (gesture?.box) {
    const [from, to] = gesture.box;
    pen.strokeRect(x(from.time), y(from.pitch), x(to.time) - x(from.time), y(to.pitch) - y(from.pitch));
  }
  if (currentError()) pen.strokeRect(...noteBox(view, subjectOf(lastError), 6));
  pen.restore();
}
