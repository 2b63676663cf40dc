// Selects, moves, adds, deletes and taps beats, and says which of them begin a bar.

const LONGEST_TAP = 3; // A tap that comes later than this after the last starts a new run of taps.
const FASTEST_DOUBLED = 0.25; // Shorter beats than this are not doubled.
const FILLED_FROM = 16; // Fill goes on at the mean tempo of this many beats.

let tapping = null; // The present run of taps: the beats as they were before it, and the taps' times.

// The time signature that the user chose decides how many beats the tools count in a bar.
const beatsPerBar = () => edits.now.metre.count;

// Makes a change, unless the beats could then not be read back. `done` says what it did.
function changeBeats(changes, {run = null, done = null} = {}) {
  const problem = beatsProblem(changes.beats);
  if (problem && !beatsProblem(edits.now.beats)) return say(`Not done, since then ${problem}.`);
  edits.change(changes, run);
  if (done) say(done);
  else announceBeat();
}

function selectBeat(index) {
  edits.select({beat: index});
  announceBeat();
}

function announceBeat() {
  const {bars} = edits;
  const {beats, notes, selectedBeat} = edits.now;
  const beat = beats[selectedBeat];
  if (!beat) return;
  const bar = bars && beat.place ? ` of bar ${bars.barAt(beat.time) + bars.firstNumber(notes)}` : "";
  say(`Beat${beat.place ? ` ${beat.place}` : ""}${bar} at ${clockText(beat.time)}.`);
}

// Returns the index of the beat that is nearest to a time, or -1 if there are no beats.
function nearestBeat(time) {
  return edits.now.beats.indexOf(lowest(edits.now.beats, beat => Math.abs(beat.time - time)));
}

// Moves the selected beat as near to a time as its neighbours allow.
function moveBeat(wanted, run = null) {
  const {beats, selectedBeat: index} = edits.now;
  const {time: before, place} = beats[index];
  const gap = leastGap(beats, index);
  const earliest = index ? beats[index - 1].time + gap : 0;
  const latest = index + 1 < beats.length ? beats[index + 1].time - gap : content.duration;
  const time = clamp(wanted, Math.min(earliest, before), Math.max(latest, before));
  if (time !== before) {
    changeBeats({beats: beats.map((beat, at) => (at === index ? {time, place} : beat))}, {run});
  }
}

function addBeat(time) {
  const {beats} = edits.now;
  const index = countBefore(beats, beat => beat.time < time);
  const gap = leastGap(beats, index);
  if (beats.some(beat => Math.abs(beat.time - time) < gap)) return say("That is too close to another beat.");
  const withAdded = [...beats.slice(0, index), {time, place: beats.length ? 0 : 1}, ...beats.slice(index)];
  changeBeats({beats: renumbered(withAdded, beatsPerBar()), selectedBeat: index});
}

// Returns the index of the selected beat. If none is, it first selects the one nearest the cursor.
function chosenBeat() {
  if (!edits.now.beats.length) say("There are no beats yet. Tap some while the recording plays.");
  else if (edits.now.selectedBeat === null) edits.select({beat: nearestBeat(player.position)});
  return edits.now.selectedBeat;
}

// A deleted downbeat hands its bar line to the next beat.
function deleteBeat() {
  const {beats, selectedBeat: index} = edits.now;
  if (index === null) return say("Select a beat first.");
  const kept = beats.filter((_, at) => at !== index);
  if (beats[index].place === 1 && index < kept.length) kept[index] = {...kept[index], place: 1};
  const done = `Deleted the beat at ${clockText(beats[index].time)}.`;
  changeBeats({beats: renumbered(kept, beatsPerBar()), selectedBeat: null}, {done});
}

// Starts a bar on the chosen beat, and counts the later bars on from it.
function setDownbeat() {
  const index = chosenBeat();
  if (index !== null) changeBeats({beats: countedFrom(edits.now.beats, index, beatsPerBar())});
}

// Adds or removes the bar line at the chosen beat, and leaves the others.
function toggleBarLine() {
  const index = chosenBeat();
  if (index === null) return;
  const toggled = [...edits.now.beats];
  const {time, place} = toggled[index];
  toggled[index] = {time, place: place === 1 ? 0 : 1};
  const beats = renumbered(toggled, beatsPerBar());
  if (beats[index].place === place) say("The bar would be too long. Put in the new bar line first.");
  else changeBeats({beats});
}

// Corrects the passage around the chosen beat, where it was tracked at twice or half its tempo.
function scaleTempo(factor) {
  const index = chosenBeat();
  const {beats} = edits.now;
  if (beats.length < 3) return say("That needs more beats.");
  if (factor > 1 && edits.bars.stepAt(beats[index].time) < FASTEST_DOUBLED) {
    return say("That would be too fast for a beat.");
  }
  const scaled = withTempoScaled(beats, index, factor, beatsPerBar());
  const count = counted(Math.abs(scaled.length - beats.length), "beat");
  const done = `${factor > 1 ? "Added" : "Removed"} ${count}, as far as this tempo holds.`;
  changeBeats({beats: scaled, selectedBeat: null}, {done});
}

// Counts in a time signature from the selected beat on, or else everywhere.
function setSignature(signature) {
  const {beats, selectedBeat} = edits.now;
  const metre = {...metreOf(signature), isStated: true};
  const from = selectedBeat ?? downbeatIndices(beats)[0] ?? 0;
  const where = selectedBeat === null ? "" : ` from ${clockText(beats[from].time)}`;
  const done = `Counting in ${signature.join("/")}${where}.`;
  changeBeats({beats: countedFrom(beats, from, metre.count), metre}, {done});
}

// Puts a beat where the music is now. One run of taps is one step to undo.
function tapBeat() {
  if (!player.playback) {
    togglePlay();
    return say("Tap on each beat, starting with the first of a bar.");
  }
  const {position} = player;
  const gap = position - tapping?.times.at(-1);
  const goesOn = tapping === edits.run && gap >= 0 && gap < LONGEST_TAP;
  if (goesOn && gap < CLOSEST_BEATS) return; // The key or the finger has bounced.
  if (!goesOn) tapping = {before: edits.now.beats, times: []};
  tapping.times.push(position);
  const beats = withTaps(tapping.before, tapping.times, beatsPerBar());
  edits.change({beats, selectedBeat: null}, tapping);
  say(`${counted(tapping.times.length, "beat")} tapped.`);
}

// Continues the last beats to the end of the recording.
function fillBeats() {
  const {beats} = edits.now;
  if (beats.length < 2) return say("Tap a few beats first.");
  const step = mean(stepsOf(beats.slice(-FILLED_FROM)));
  const {time} = beats.at(-1);
  const length = Math.floor((content.duration - time) / step);
  if (length < 1) return say("The beats already reach the end.");
  const added = Array.from({length}, (_, index) => ({time: time + (index + 1) * step, place: 0}));
  const done = `Added ${counted(length, "beat")} at ${(60 / step).toFixed(1)} BPM. Check that they fit.`;
  changeBeats({beats: renumbered([...beats, ...added], beatsPerBar())}, {done});
}
