// Joins the buttons, keys and pointer to the player and the roll.

const SHORTEST_LOOP = 0.1, STEP = 2, ZOOM = 1.6;

const content = JSON.parse(byId("content").textContent);
const layers = Object.fromEntries(Object.entries(content.layers).map(([name, rows]) => [
  name, rows.map(([onset, offset, pitch, velocity, cents, verdict]) => ({onset, offset, pitch, velocity, cents, verdict})),
]));
const judged = verdict => layers[verdict === "missed" ? "reference notes" : "notes"].filter(note => note.verdict === verdict);
const errorTimes = ["mistimed", "false", "missed"].flatMap(judged).map(note => Math.max(0, note.onset)).sort((a, b) => a - b);
const firstLayer = !layers.notes.length && layers.beats.length ? "beats" : "notes";
const player = new Player(content.duration, layers[firstLayer]);
const roll = new Roll(content, layers);
let frame = 0, wasInView = true, drag = null;

function show() {
  const {position} = player, region = drag?.region ?? player.loop;
  // The view follows the cursor, unless it was scrolled away from it or holds the whole loop.
  const holdsLoop = player.loop && player.loop[0] >= roll.start && player.loop[1] <= roll.start + roll.span + 0.01;
  if (player.playback && wasInView && !holdsLoop && !drag) roll.reveal(position, 0.03);
  byId("cursor").style.transform = `translateX(${Math.min(position * roll.perSecond, roll.duration * roll.perSecond - 2)}px)`;
  byId("clock").textContent = `${clockText(position, 1)} / ${clockText(content.duration, 1)}`;
  const label = player.playback ? "Pause" : "Play";
  if (byId("play").textContent !== label) byId("play").textContent = label;
  byId("loop").setAttribute("aria-pressed", player.loop !== null);
  byId("region").hidden = !region;
  if (region) {
    const [left, right] = region.map(time => time * roll.perSecond);
    Object.assign(byId("region").style, {left: `${left}px`, width: `${right - left}px`});
  }
  cancelAnimationFrame(frame);
  if (player.playback) frame = requestAnimationFrame(show);
}

function togglePlay() {
  if (player.playback) player.pause();
  else if (player.recording) player.play();
  wasInView = true;
}

function seek(time) {
  const rest = clamp(time, 0, content.duration), {loop} = player;
  player.change({rest, loop: loop && rest >= loop[0] && rest < loop[1] ? loop : null});
  roll.reveal(rest, 0.3);
  wasInView = true;
}

function setLoop([start, end]) {
  if (end - start >= SHORTEST_LOOP) player.change({loop: [start, end], rest: start});
}

function toggleLoop() {
  if (player.loop) player.change({loop: null});
  else setLoop([roll.start, Math.min(roll.start + roll.span, content.duration)]);
}

function zoom(factor) {
  roll.zoom(factor, roll.shows(player.position) ? player.position : roll.start + roll.span / 2);
}

function fade(change) {
  byId("fader").valueAsNumber += change;
  player.fade(byId("fader").value / 100);
}

function seekError(direction) {
  const margin = player.playback && direction < 0 ? 0.5 : 0.001, {position} = player;
  const ahead = errorTimes.filter(time => direction * (time - position) > margin);
  if (ahead.length) seek(ahead.at(direction > 0 ? 0 : -1));
}

function describe([time, pitch]) {
  const isHere = note => note.onset <= time && time <= note.offset && Math.abs(note.pitch - pitch) <= 0.5;
  const found = layers.notes.find(isHere), note = found ?? layers["reference notes"].find(isHere);
  if (!note) return `${keyName(Math.round(pitch - content.tuning))} · ${clockText(time, 2)}`;
  const name = keyName(Math.round(note.pitch - (found ? content.tuning : 0)));
  const times = `${clockText(note.onset, 2)} to ${clockText(note.offset, 2)}`;
  return [name, times, found ? `velocity ${note.velocity}` : "reference", note.verdict].filter(Boolean).join(" · ");
}

// The display is brought up to date after whatever the listener does.
function on(target, type, listener, options) {
  target.addEventListener(type, event => { listener(event); show(); }, options);
}

const BUTTONS = {
  play: togglePlay, loop: toggleLoop, next: () => seekError(1),
  in: () => zoom(ZOOM), out: () => zoom(1 / ZOOM), all: () => zoom(0),
};
const KEYS = {
  " ": togglePlay, l: toggleLoop, n: BUTTONS.next, p: () => seekError(-1),
  "+": BUTTONS.in, "=": BUTTONS.in, "-": BUTTONS.out, 0: BUTTONS.all,
  arrowleft: () => seek(player.position - STEP), arrowright: () => seek(player.position + STEP),
  home: () => seek(0), end: () => seek(content.duration), arrowup: () => fade(10), arrowdown: () => fade(-10),
};
for (const [id, action] of Object.entries(BUTTONS)) {
  on(byId(id), "click", event => {
    action();
    if (event.detail) byId(id).blur();  // After a click, the space bar still plays.
  });
}
on(document, "keydown", event => {
  const action = KEYS[event.key.toLowerCase()];
  const isTaken = event.target.matches(event.key === " " ? "button" : "input, select") && /^( |Arrow)/.test(event.key);
  if (!action || isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});
on(byId("fader"), "input", () => fade(0));
on(byId("layer"), "change", event => player.change({notes: layers[event.target.value]}));

const track = byId("track");
on(track, "pointerdown", event => {
  if (event.button !== 0) return;
  drag = {x: event.clientX, time: roll.at(event)[0], region: null};
  track.setPointerCapture(event.pointerId);
});
on(track, "pointermove", event => {
  byId("pointed").textContent = describe(roll.at(event));
  if (drag && Math.abs(event.clientX - drag.x) > 4) drag.region = [drag.time, roll.at(event)[0]].sort((a, b) => a - b);
});
on(track, "pointerup", () => {
  if (drag?.region) setLoop(drag.region);
  else if (drag) seek(drag.time);
  drag = null;
});
on(track, "pointercancel", () => drag = null);  // A finger that has begun to scroll.
on(track, "pointerleave", () => byId("pointed").textContent = "");
on(track, "wheel", event => {
  const isZoom = event.ctrlKey || event.metaKey;  // A pinch on a touchpad comes as this too.
  if (!isZoom && Math.abs(event.deltaX) >= Math.abs(event.deltaY)) return;
  event.preventDefault();
  if (isZoom) roll.zoom(2 ** clamp(-event.deltaY / 100, -0.5, 0.5), roll.at(event)[0]);
  else roll.scroller.scrollLeft += event.deltaY;
  wasInView = roll.shows(player.position);
}, {passive: false});
on(roll.scroller, "scroll", () => {
  wasInView = roll.shows(player.position);
  roll.draw();
});
on(matchMedia("(prefers-color-scheme: dark)"), "change", () => roll.draw());
new ResizeObserver(() => { roll.zoom(1); show(); }).observe(roll.scroller);

function addToLegend(text, colour, shape = "") {
  const item = Object.assign(document.createElement("li"), {textContent: text, className: shape});
  item.style.setProperty("--colour", `var(--${colour})`);
  byId("legend").append(item);
}

if (content.compared) {
  for (const verdict of ["right", "mistimed", "false", "missed"]) {
    addToLegend(`${judged(verdict).length} ${verdict}`, verdict, verdict === "missed" ? "outline" : "");
  }
  addToLegend("outlines are the reference", "faint", "outline");
} else if (firstLayer === "notes") {
  addToLegend(layers.notes.length ? "notes, paler when softer" : "no notes were found", "note");
}
if (layers.f0.length) addToLegend("f0", "f0", "line");
if (layers["reference f0"].length) addToLegend("reference f0", "reference", "line");
if (layers["reference beats"].length) addToLegend("reference beats, along the top", "reference");
for (const [name, notes] of Object.entries(layers)) {
  if (notes.length || name === firstLayer) byId("layer").add(new Option(name[0].toUpperCase() + name.slice(1), name));
}
byId("layer").value = firstLayer;
byId("next").hidden = byId("error-keys").hidden = !errorTimes.length;

const ready = Promise.all([roll.loadSpectrogram(), decodeRecording(content.recording)]).then(([, recording]) => {
  player.recording = recording;
  byId("play").disabled = false;
}, error => {
  byId("remark").textContent = `This browser cannot open the recording: ${error.message}`;
});
