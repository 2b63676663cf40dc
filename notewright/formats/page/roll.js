// Draws the piano roll. The canvas is only as wide as the window, so a long song costs no more than a short one.

const RULER = 20;  // Lengths are in CSS pixels.
const MOST_PER_SECOND = 1500;
const TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600];
const KEY_NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];

const byId = id => document.getElementById(id);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const keyName = key => KEY_NAMES[(key % 12 + 12) % 12] + (Math.floor(key / 12) - 1);

function clockText(time, decimals) {
  const rounded = Number(time.toFixed(decimals)), seconds = rounded % 60;
  return `${Math.floor(rounded / 60)}:${seconds < 10 ? "0" : ""}${seconds.toFixed(decimals)}`;
}

class Roll {
  scroller = byId("scroller");
  tiles = [];
  perSecond = 80;

  constructor(content, layers) {
    Object.assign(this, {content, layers, duration: Math.max(content.duration, 0.1)});
  }

  async loadSpectrogram() {
    this.tiles = await Promise.all(this.content.spectrogram.tiles.map(async tile => {
      const image = Object.assign(new Image(), {src: `data:image/jpeg;base64,${tile}`});
      await new Promise((resolve, reject) => Object.assign(image, {onload: resolve, onerror: reject}));
      return image;
    }));
    this.draw();
  }

  get start() { return this.scroller.scrollLeft / this.perSecond; }
  set start(time) { this.scroller.scrollLeft = time * this.perSecond; }
  get span() { return this.scroller.clientWidth / this.perSecond; }
  get rowHeight() {
    const [lowest, highest] = this.content.pitches;
    return (this.scroller.clientHeight - RULER) / (highest - lowest);
  }

  // The time and the pitch under the pointer.
  at(event) {
    const box = this.scroller.getBoundingClientRect();
    const time = clamp(this.start + (event.clientX - box.left) / this.perSecond, 0, this.content.duration);
    return [time, this.content.pitches[1] - (event.clientY - box.top - RULER) / this.rowHeight];
  }

  // `anchor` is the time that stays where it is.
  zoom(factor, anchor = this.start) {
    const left = (anchor - this.start) * this.perSecond, whole = this.scroller.clientWidth / this.duration;
    this.perSecond = clamp(this.perSecond * factor, whole, MOST_PER_SECOND);
    byId("track").style.width = `${this.duration * this.perSecond}px`;
    this.start = anchor - left / this.perSecond;
    this.draw();
  }

  shows(time) {
    return time >= this.start && time <= this.start + this.span;
  }

  // `share` is how far into the view the time then lies.
  reveal(time, share) {
    if (!this.shows(time)) this.start = time - share * this.span;
  }

  draw() {
    const {start, span, perSecond, rowHeight, scroller: {clientWidth: width, clientHeight: height}} = this;
    const style = getComputedStyle(document.body), colours = {}, highest = this.content.pitches[1];
    const view = {
      width, height, rowHeight,
      x: time => (time - start) * perSecond,
      y: pitch => RULER + (highest - pitch) * rowHeight,
      colour: name => colours[name] ??= style.getPropertyValue(`--${name}`),
    };
    const shown = name => this.layers[name].filter(note => note.offset >= start && note.onset <= start + span);
    const pen = blankCanvas(byId("roll"), width, height, view.colour("silence"));
    this.drawSpectrogram(pen, view);
    this.drawGrid(pen, view);
    drawCurves(pen, view, shown("reference f0"), "reference", 3.5);
    drawNotes(pen, view, shown("notes"));
    drawReference(pen, view, shown("reference notes"));
    if (perSecond > 20) drawCurves(pen, view, shown("notes").filter(note => note.cents.length), "ink", 0.8);
    drawCurves(pen, view, shown("f0"), "f0", 1.5);
    this.drawRuler(pen, view);
    this.drawKeys(view);
  }

  drawSpectrogram(pen, {x, width, height}) {
    pen.save();
    pen.globalCompositeOperation = "difference";  // Loud is dark on white, and light on black.
    pen.globalAlpha = 0.7;
    let time = 0;
    for (const tile of this.tiles) {
      const left = Math.round(x(time)), right = Math.round(x(time += tile.width * this.content.spectrogram.column));
      if (right > 0 && left < width) pen.drawImage(tile, left, RULER, right - left, height - RULER);
    }
    pen.restore();
  }

  drawGrid(pen, {x, y, width, height, colour}) {
    const {pitches: [lowest, highest], tuning, beats} = this.content;
    pen.fillStyle = colour("ink");
    pen.globalAlpha = 0.1;
    for (let key = Math.ceil(lowest / 12) * 12; key < highest; key += 12) {
      pen.fillRect(0, Math.round(y(key + tuning - 0.5)), width, 1);
    }
    const spacing = beats.length > 1 ? (x(beats.at(-1)[0]) - x(beats[0][0])) / (beats.length - 1) : width;
    for (const [time, place] of beats) {
      pen.globalAlpha = place === 1 ? 0.5 : 0.14;
      if (spacing > (place === 1 ? 3 : 10)) pen.fillRect(Math.round(x(time)), RULER, 1, height);
    }
    pen.globalAlpha = 1;
  }

  drawRuler(pen, {x, width, colour}) {
    pen.fillStyle = colour("button");
    pen.fillRect(0, 0, width, RULER);
    pen.fillStyle = colour("faint");
    const step = TICKS.find(tick => tick * this.perSecond >= 70) ?? TICKS.at(-1);
    for (let tick = Math.floor(this.start / step); x(tick * step) < width; tick++) {
      pen.fillRect(Math.round(x(tick * step)), 4, 1, RULER - 4);
      pen.fillText(clockText(tick * step, step < 1 ? 1 : 0), x(tick * step) + 4, RULER / 2);
    }
    pen.fillStyle = colour("reference");
    for (const {onset} of this.layers["reference beats"]) pen.fillRect(x(onset) - 1, RULER, 3, 10);
  }

  drawKeys({y, height, rowHeight, colour}) {
    const {pitches: [lowest, highest], tuning} = this.content;
    const pen = blankCanvas(byId("keys"), 36, height, colour("paper"));
    pen.fillStyle = colour("faint");
    for (let key = lowest + 1; key < highest; key++) {
      if (KEY_NAMES[key % 12].length > 1) pen.fillRect(26, y(key + tuning + 0.4), 9, 0.8 * rowHeight);
      if (key % 12 === 0) pen.fillText(keyName(key), 2, y(key + tuning));
    }
  }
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

function noteBox({x, y, rowHeight}, note) {
  return [x(note.onset), y(note.pitch + 0.5), Math.max(1, x(note.offset) - x(note.onset)), rowHeight];
}

function drawNotes(pen, view, notes) {
  for (const note of notes) {
    const [left, top, width, height] = noteBox(view, note);
    pen.fillStyle = view.colour(note.verdict ?? "note");
    pen.globalAlpha = 0.35 + 0.65 * note.velocity / 127;
    pen.fillRect(left, top, width, height);
    pen.fillStyle = view.colour("ink");
    if (width > 6) pen.fillRect(left, top, 1, height);
  }
  pen.globalAlpha = 1;
}

function drawReference(pen, view, notes) {
  for (const note of notes) {
    const box = noteBox(view, note);
    pen.strokeStyle = view.colour(note.verdict);
    pen.lineWidth = note.verdict === "right" || box[2] < 4 ? 1 : 2;
    pen.strokeRect(...box);
  }
}

function drawCurves(pen, {x, y, colour}, notes, name, lineWidth) {
  Object.assign(pen, {strokeStyle: colour(name), lineWidth});
  for (const note of notes) {
    pen.beginPath();
    if (!note.cents.length) for (const time of [note.onset, note.offset]) pen.lineTo(x(time), y(note.pitch));
    note.cents.forEach((cents, index) => pen.lineTo(x(curveTime(note, index)), y(note.pitch + cents / 100)));
    pen.stroke();
  }
}
