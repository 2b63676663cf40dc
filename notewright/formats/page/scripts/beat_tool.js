// Selects, moves, adds, deletes and taps beats, and says which of them begin a bar.

// A table of beats is refused if two are much closer than their neighbours, so edits keep them this far apart.
const CLOSEST_BEATS = 0.2, CLOSEST_SHARE = 0.4;
const LONGEST_TAP = 3;  // A tap that comes later than this after the last starts a new run of taps.
const FILLED_FROM = 16;  // Fill goes on at the mean tempo of this many beats.

let tapping = null;  // The present run of taps: the beats as they were before it, and the taps' times.

const beatsPerBar = () => edits.bars?.count ?? edits.now.metre.count;
const leastGap = () => Math.min(CLOSEST_BEATS, CLOSEST_SHARE * (edits.bars?.step ?? Infinity));

// Numbers the beats from each downbeat. Those before the first are the end of a bar of `count`.
function renumbered(beats, count = beatsPerBar()) {
  const first = beats.findIndex(beat => beat.place === 1);
  let place = modulo(-first, count);
  return beats.map(beat => {
    place = beat.place === 1 ? 1 : place + 1;
    if (place > count && beat.time < beats[first]?.time) place = 1;
    return {time: beat.time, place: first < 0 ? 0 : place};
  });
}

// Counts bars of `count` beats from the beat at `index` to the end. From within the first bar it also counts
// back to the start, where the old count would only leave a scrap of a bar.
function countedFrom(beats, index, count) {
  const keepsEarlier = downbeatIndices(beats.slice(0, index + 1)).length > 1;
  return beats.map((beat, at) => at < index && keepsEarlier ? beat : {time: beat.time, place: modulo(at - index, count) + 1});
}

function changeBeats(changes, run = null) {
  edits.change(changes, run);
  announceBeat();
}

function selectBeat(index) {
  edits.select({beat: index});
  announceBeat();
}

function announceBeat() {
  const {bars, now: {beats, notes, selectedBeat}} = edits, beat = beats[selectedBeat];
  if (!beat) return;
  const bar = bars && beat.place ? ` of bar ${bars.barAt(beat.time) + bars.firstNumber(notes)}` : "";
  say(`Beat${beat.place ? ` ${beat.place}` : ""}${bar} at ${clockText(beat.time)}.`);
}

// Returns the index of the beat that is nearest to a time, or -1 if there are no beats.
function nearestBeat(time) {
  return edits.now.beats.indexOf(lowest(edits.now.beats, beat => Math.abs(beat.time - time)));
}

// Returns the index of the beat within `reach` pixels of a point, or -1.
function beatAt({time}, reach) {
  const index = nearestBeat(time);
  return Math.abs(edits.now.beats[index]?.time - time) * roll.perSecond <= 1.5 * reach ? index : -1;
}

// Moves the selected beat as near to a time as its neighbours allow.
function moveBeat(wanted, run = null) {
  const {beats, selectedBeat: index} = edits.now, {time: before, place} = beats[index];
  const earliest = index ? beats[index - 1].time + leastGap() : 0;
  const latest = index + 1 < beats.length ? beats[index + 1].time - leastGap() : content.duration;
  const time = clamp(wanted, Math.min(earliest, before), Math.max(latest, before));
  if (time !== before) changeBeats({beats: beats.map((beat, at) => at === index ? {time, place} : beat)}, run);
}

function addBeat(time) {
  const {beats} = edits.now, index = countBefore(beats, beat => beat.time < time);
  if (beats.some(beat => Math.abs(beat.time - time) < leastGap())) return say("That is too close to another beat.");
  const added = {time, place: beats.length ? 0 : 1};
  changeBeats({beats: renumbered([...beats.slice(0, index), added, ...beats.slice(index)]), selectedBeat: index});
}

// Returns `beats` with taps in the place of those that they cover. The taps count on from the first beat that
// they replace, or else from a downbeat.
function withTaps(beats, taps, count) {
  const margin = Math.max(CLOSEST_BEATS, taps.length > 1 ? median(differences(taps)) / 2 : 0);
  const first = countBefore(beats, beat => beat.time < taps[0] - margin);
  const after = countBefore(beats, beat => beat.time <= taps.at(-1) + margin);
  const isContinued = taps[0] - beats[first - 1]?.time < 3 * margin && beats[first - 1].place;
  const start = Math.abs(beats[first]?.time - taps[0]) <= margin ? beats[first].place : isContinued ? beats[first - 1].place + 1 : 1;
  const tapped = taps.map((time, index) => ({time, place: modulo((start || 1) - 1 + index, count) + 1}));
  return renumbered([...beats.slice(0, first), ...tapped, ...beats.slice(after)], count);
}

// Applies an action to the selected beat, or else to the one nearest the cursor.
function withBeat(action) {
  if (!edits.now.beats.length) return say("There are no beats yet. Tap some while the recording plays.");
  if (edits.now.selectedBeat === null) edits.select({beat: nearestBeat(player.position)});
  action(edits.now.beats, edits.now.selectedBeat);
}

const beatTool = {
  name: "beats",
  hint: "Select a beat, then drag it or make it a downbeat. Or play, and tap on each beat.",
  hasSelection: () => edits.now.selectedBeat !== null,

  // Selects the next or the previous beat, from the selected one or else from the cursor.
  step(direction) {
    const {beats, selectedBeat} = edits.now;
    const atCursor = countBefore(beats, beat => beat.time < player.position - 0.001);
    const index = selectedBeat === null ? atCursor - (direction < 0) : selectedBeat + direction;
    if (!(beats[index]?.time <= content.duration)) return say(`There is no ${direction > 0 ? "later" : "earlier"} beat.`);
    if (!player.playback) moveCursor(beats[index].time);
    selectBeat(index);
    roll.reveal(beats[index].time);
  },

  move: steps => withBeat((beats, index) => moveBeat(beats[index].time + steps * NUDGE)),

  // Adds a beat at the cursor, or half way to the next beat if the cursor is on one.
  add() {
    const {position} = player, index = nearestBeat(position), {bars, now: {beats}} = edits;
    const isOnBeat = bars && Math.abs(beats[index].time - position) < leastGap();
    const next = beats[index + 1] ? (beats[index].time + beats[index + 1].time) / 2 : beats[index]?.time + bars?.step;
    addBeat(isOnBeat ? Math.min(next, content.duration) : position);
  },

  // A deleted downbeat hands its bar line to the next beat.
  remove() {
    const {beats, selectedBeat: index} = edits.now;
    if (index === null) return say("Select a beat first.");
    const marked = beats.map((beat, at) => at === index + 1 && beats[index].place === 1 ? {...beat, place: 1} : beat);
    edits.change({beats: renumbered(marked.filter((_, at) => at !== index)), selectedBeat: null});
    say(`Deleted the beat at ${clockText(beats[index].time)}.`);
  },

  // Starts a bar on the beat, and counts the later bars on from it.
  setDownbeat: () => withBeat((beats, index) => changeBeats({beats: countedFrom(beats, index, beatsPerBar())})),

  // Adds or removes the one bar line, and leaves the others.
  toggleBarLine: () => withBeat((beats, index) => {
    const toggled = beats.map((beat, at) => at === index ? {...beat, place: beat.place === 1 ? 0 : 1} : beat);
    changeBeats({beats: renumbered(toggled)});
  }),

  // Counts in a time signature from the selected beat on, or else everywhere. A beat's length holds throughout.
  setSignature(signature) {
    const {beats, selectedBeat} = edits.now, metre = {...metreOf(signature), isStated: true};
    const from = selectedBeat ?? Math.max(0, beats.findIndex(beat => beat.place === 1));
    edits.change({beats: countedFrom(beats, from, metre.count), metre});
    say(`Counting in ${signature.join("/")}${selectedBeat === null ? "" : ` from ${clockText(beats[from].time)}`}.`);
  },

  // Puts a beat where the music is now. One run of taps is one step to undo.
  tap() {
    if (!player.playback) {
      togglePlay();
      return say("Tap on each beat, starting with the first of a bar.");
    }
    const {position} = player, gap = position - tapping?.times.at(-1);
    const goesOn = tapping === edits.run && gap >= 0 && gap < LONGEST_TAP;
    if (goesOn && gap < CLOSEST_BEATS) return;  // The key or the finger has bounced.
    if (!goesOn) tapping = {before: edits.now.beats, count: beatsPerBar(), times: []};
    tapping.times.push(position);
    edits.change({beats: withTaps(tapping.before, tapping.times, tapping.count), selectedBeat: null}, tapping);
    say(`${counted(tapping.times.length, "beat")} tapped.`);
  },

  // Continues the last beats to the end of the recording.
  fill() {
    const {beats} = edits.now, count = beatsPerBar();
    if (beats.length < 2) return say("Tap a few beats first.");
    const step = mean(differences(beats.slice(-FILLED_FROM).map(beat => beat.time))), last = beats.at(-1);
    const length = Math.floor((content.duration - last.time) / step);
    if (length < 1) return say("The beats already reach the end.");
    const added = Array.from({length}, (_, index) => (
      {time: last.time + (index + 1) * step, place: last.place && (Math.min(last.place, count) + index) % count + 1}
    ));
    edits.change({beats: [...beats, ...added]});
    say(`Added ${counted(length, "beat")} at ${(60 / step).toFixed(1)} BPM. Check that the last ones still fit.`);
  },

  doubleClick: point => addBeat(point.time),
  pointerShape: (point, reach) => beatAt(point, reach) >= 0 && "ew-resize",

  gestureAt(from, {reach, isTouch}) {
    const index = beatAt(from, reach);
    if (index < 0) return {click: () => { edits.select({}); moveCursor(from.time); say(`Add puts a beat at ${clockText(from.time)}.`); }};
    // A finger on a beat that is not selected may be about to scroll.
    if (isTouch && index !== edits.now.selectedBeat) return {click: () => selectBeat(index)};
    selectBeat(index);
    const {time} = edits.now.beats[index];
    return {holdsTouch: true, move(to) { moveBeat(time + to.time - from.time, this); }};
  },
};
