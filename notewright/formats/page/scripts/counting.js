// Numbers the beats within their bars. Each function returns a new list, which a table of beats can hold.

// These are the limits of the reader in notewright/formats/beat_tables.py and beat_places.py.
const DOUBLE_TAP = {seconds: 0.2, share: 1 / 3, stepsEachWay: 4};
const USUAL_STEPS = [0.1, 10];
// A beat that is moved, added or tapped stays clear of those limits by keeping this far from the next.
const CLOSEST_BEATS = 0.21;
const CLOSEST_SHARE = 0.4;
const SAME_TEMPO = 4 / 3; // Beats whose lengths differ by less than this factor are at one tempo.

const stepsOf = beats => differences(beats.map(beat => beat.time));

// Returns why `notewright convert` would refuse a table of these beats, or null if it would not.
function beatsProblem(beats) {
  const steps = stepsOf(beats);
  if (!steps.length) return null;
  if (median(steps) < USUAL_STEPS[0]) return "the beats are too close together";
  if (median(steps) > USUAL_STEPS[1]) return "the beats are too far apart";
  // Past either end, the steps are mirrored.
  const last = steps.length - 1;
  const mirrored = index => steps[last && last - Math.abs(last - modulo(index, 2 * last))];
  const {seconds, share, stepsEachWay} = DOUBLE_TAP;
  const around = index =>
    Array.from({length: 2 * stepsEachWay + 1}, (_, at) => mirrored(index - stepsEachWay + at));
  const crowded = steps.findIndex((step, index) => step < seconds && step < share * median(around(index)));
  return crowded < 0 ? null : `two beats at ${clockText(beats[crowded].time)} are too close together`;
}

// Returns how close two beats may be near the beat at `index`.
function leastGap(beats, index) {
  const around = stepsOf(beats.slice(Math.max(0, index - 5), index + 6));
  return around.length ? Math.min(CLOSEST_BEATS, CLOSEST_SHARE * Math.max(...around)) : CLOSEST_BEATS;
}

// Numbers the beats from each downbeat, as a sheet would bar them. Before the first downbeat and after the
// last, the bars have `count` beats.
function renumbered(beats, count) {
  const lines = withLongBarsSplit(downbeatIndices(beats), count);
  return beats.map(({time}, index) => {
    if (!lines.length) return {time, place: 0};
    const bar = Math.max(0, countBefore(lines, line => line <= index) - 1);
    const within = index - lines[bar];
    const isBetweenLines = within >= 0 && bar < lines.length - 1;
    return {time, place: 1 + (isBetweenLines ? within : modulo(within, count))};
  });
}

// Counts bars of `count` beats, with a downbeat at `index`.
function evenlyCounted(beats, index, count) {
  return beats.map(({time}, at) => ({time, place: modulo(at - index, count) + 1}));
}

// Counts bars of `count` beats from the beat at `index` to the end. From within the first bar it also counts
// back to the start, where the old count would only leave a scrap of a bar.
function countedFrom(beats, index, count) {
  const isInFirstBar = downbeatIndices(beats.slice(0, index + 1)).length <= 1;
  if (isInFirstBar) return evenlyCounted(beats, index, count);
  return [...beats.slice(0, index), ...evenlyCounted(beats.slice(index), 0, count)];
}

// Puts taps in the place of the beats that they cover.
function withTaps(beats, taps, count) {
  const margin = Math.max(CLOSEST_BEATS, taps.length > 1 ? median(differences(taps)) / 2 : 0);
  const earlier = beats.filter(beat => beat.time < taps[0] - margin);
  const later = beats.filter(beat => beat.time > taps.at(-1) + margin);
  // The first tap has the place of the beat that it replaces, or counts on from one just before it.
  const replaced = beats.find(beat => Math.abs(beat.time - taps[0]) <= margin);
  const before = earlier.at(-1);
  let firstPlace = 1;
  if (replaced?.place) firstPlace = replaced.place;
  else if (before && taps[0] - before.time < 3 * margin) firstPlace = before.place + 1;
  const tapped = evenlyCounted(
    taps.map(time => ({time})),
    1 - firstPlace,
    count,
  );
  return renumbered([...earlier, ...tapped, ...later], count);
}

// Halves or doubles the tempo of the passage around the beat at `index`, up to where the tempo changes. The
// passage counts on from the beats before it. If there are none, the bar of that beat keeps its downbeat.
function withTempoScaled(beats, index, factor, count) {
  const steps = stepsOf(beats);
  const own = steps[index] ?? steps.at(-1);
  const isAlike = step => step < own * SAME_TEMPO && step > own / SAME_TEMPO;
  let first = index;
  let last = index;
  while (isAlike(steps[first - 1])) first--;
  while (isAlike(steps[last])) last++;
  const anchor = first || Math.max(0, index - Math.max(0, beats[index].place - 1));
  const scaled = beats.slice(first, last + 1).flatMap((beat, offset) => {
    const at = first + offset;
    if (factor < 1) return (at - anchor) % 2 ? [] : [beat];
    return at < last ? [beat, {time: beat.time + steps[at] / 2}] : [beat];
  });
  const place = (first && beats[first].place) || 1;
  const passage = evenlyCounted(scaled, scaled.indexOf(beats[anchor]) + 1 - place, count);
  return renumbered([...beats.slice(0, first), ...passage, ...beats.slice(last + 1)], count);
}
