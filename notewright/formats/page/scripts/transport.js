// Plays, moves the cursor, sets the loop, and chooses what is heard beside the recording.

const SEEK_STEP = 2;
const SHORTEST_LOOP = 0.1;
const ON_THE_LINE = 0.05; // A time this near to a bar line counts as being on it.
const LOOP_BARS = 4; // A loop has this many bars until its ends are set.
const PHRASE = {notes: 3, within: 5}; // The music starts where so many notes come within so many seconds.
const LEAD_IN = 0.5;

const mutedParts = new Set();
const isAudible = note => !mutedParts.has(note.part);
let followsCursor = true; // False once the user has scrolled away from the cursor.

// What can be played with the recording, by name.
const LAYERS = {
  notes: () => edits.now.notes.filter(isAudible),
  f0: () => f0,
  beats: () => clicksOn(edits.now.beats),
  "reference notes": () => (reference.notes ?? []).filter(isAudible),
  "reference f0": () => reference.f0,
  "reference beats": () => clicksOn(reference.beats ?? []),
};

function playLayer(name = byId("layer").value) {
  byId("layer").value = name;
  player.setNotes(LAYERS[name]());
}

function toggleMute(part) {
  if (!mutedParts.delete(part)) mutedParts.add(part);
  edits.select({notes: [...edits.now.selectedNotes].filter(isAudible), beat: edits.now.selectedBeat});
  playLayer();
}

function togglePlay() {
  if (player.playback) player.pause();
  else if (player.recording) player.play();
  followsCursor = true;
}

function fade(change) {
  byId("fader").valueAsNumber += change;
  player.fade(byId("fader").value / 100);
}

function stepSpeed(direction) {
  const list = byId("speed");
  list.selectedIndex = clamp(list.selectedIndex + direction, 0, list.length - 1);
  player.change({speed: Number(list.value)});
}

// Moves the cursor without scrolling. A loop that plays is switched off if the cursor leaves it.
function moveCursor(time) {
  const rest = clamp(time, 0, content.duration);
  const {loop, playback} = player;
  const leavesLoop = playback && loop && (rest < loop[0] || rest >= loop[1]);
  player.change({rest, loop: leavesLoop ? null : loop});
  lastError = null;
  followsCursor = true;
}

function seek(time) {
  moveCursor(time);
  roll.reveal(player.rest);
}

// Goes to the next or the previous bar line, or by the usual step if there are no bars.
function seekBar(direction) {
  const {bars} = edits;
  const {position} = player;
  if (!bars) return seek(position + direction * SEEK_STEP);
  // While it plays, the cursor has always just passed a bar line, so going back must skip that one.
  const justBefore = position - (player.playback ? 0.5 : 0.001);
  seek(bars.startOf(direction > 0 ? bars.barAt(position) + 1 : bars.barAt(justBefore)));
}

// Returns the bars that a loop's ends snap to, or null if they do not snap.
const loopBars = () => (isPressed("snap-loop") ? edits.bars : null);

function setLoop(ends) {
  const [start, end] = ends.map(time => clamp(time, 0, content.duration));
  if (end - start < SHORTEST_LOOP) return say("That is too short to loop.");
  const isInside = player.playback && player.position >= start && player.position < end;
  player.change(isInside ? {loop: [start, end]} : {loop: [start, end], rest: start});
  const {bars} = edits;
  const numberAt = time => bars.barAt(time) + bars.firstNumber(edits.now.notes);
  const inBars = bars ? `: bars ${numberAt(start + ON_THE_LINE)} to ${numberAt(end - ON_THE_LINE)}` : "";
  say(`Loop from ${clockText(start)} to ${clockText(end)}${inBars}.`);
}

// Loops a few bars from the cursor's, or what is in view if there are no bars. Or stops looping.
function toggleLoop() {
  const {bars} = edits;
  const bar = bars?.barAt(player.position + ON_THE_LINE);
  if (player.loop) {
    player.change({loop: null});
    say("");
  } else if (bars) {
    setLoop([loopBars() ? bars.startOf(bar) : player.position, bars.startOf(bar + LOOP_BARS)]);
  } else {
    setLoop([roll.start, roll.start + roll.span]);
  }
}

// Starts the loop at the cursor. Until it is given an end, it runs to the end of the recording.
function setLoopStart() {
  const bars = loopBars();
  const start = bars ? bars.startOf(bars.nearestBar(player.position)) : player.position;
  const end = player.loop?.[1] - start >= SHORTEST_LOOP ? player.loop[1] : content.duration;
  setLoop([start, end]);
}

function setLoopEnd() {
  const bars = loopBars();
  const start = player.loop?.[0] < player.position ? player.loop[0] : 0;
  const end = bars
    ? bars.startOf(Math.max(bars.nearestBar(player.position), bars.barAt(start) + 1))
    : player.position;
  setLoop([start, end]);
}

// Returns a time just before the music starts. A stray note in a long introduction does not count.
function openingTime() {
  const notes = edits.now.notes.length ? edits.now.notes : (reference.notes ?? []);
  const startsPhrase = (note, index) => notes[index + PHRASE.notes - 1]?.onset - note.onset < PHRASE.within;
  const first = notes.find(startsPhrase) ?? notes[0];
  return first?.onset > SEEK_STEP && first.onset < content.duration ? first.onset - LEAD_IN : 0;
}
