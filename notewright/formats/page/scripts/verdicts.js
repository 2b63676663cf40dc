// Judges the notes and beats against the reference. It is done here so that it can follow every edit.
//
// The rules are mir_eval's, and a test holds the scores to those of notewright/metrics.

const ONSET_TOLERANCE = 0.05;
const PITCH_TOLERANCE = 0.5;
const OFFSET_SHARE = 0.2;
const BEAT_TOLERANCE = 0.07;
const UNSCORED_BEATS_BEFORE = 5;

// mir_eval rounds a distance to a tenth of a millisecond before it compares.
const distance = (first, second) => Math.round(Math.abs(first - second) * 1e4) / 1e4;
const onsetsMatch = (label, note) => distance(label.onset, note.onset) <= ONSET_TOLERANCE;
const pitchesMatch = (label, note) => Math.abs(label.pitch - note.pitch) <= PITCH_TOLERANCE;
const offsetsMatch = (label, note) =>
  distance(label.offset, note.offset) <=
  Math.max(ONSET_TOLERANCE, OFFSET_SHARE * (label.offset - label.onset));
const f1 = (matches, labels, found) => (2 * matches.size) / (labels.length + found.length || 1);

// Pairs each label with at most one note, closest onsets first. Takes [label, note] pairs, and returns a Map
// from note to label.
function closestFirst(candidates) {
  const gap = ([label, note]) => Math.abs(label.onset - note.onset);
  const pairs = new Map();
  const taken = new Set();
  for (const [label, note] of [...candidates].sort((a, b) => gap(a) - gap(b))) {
    if (taken.has(label) || pairs.has(note)) continue;
    pairs.set(note, label);
    taken.add(label);
  }
  return pairs;
}

// Returns the largest set of pairs that pass all `tests`, as a Map from note to label.
function matched(labels, notes, ...tests) {
  const reach = 2 * ONSET_TOLERANCE;
  const indexAt = time => countBefore(notes, note => note.onset < time);
  const options = new Map(
    labels.map(label => {
      const near = notes.slice(indexAt(label.onset - reach), indexAt(label.onset + reach));
      return [label, near.filter(note => tests.every(test => test(label, note)))];
    }),
  );
  const pairs = closestFirst(labels.flatMap(label => options.get(label).map(note => [label, note])));
  // A label that is left over takes a note from another, if that one can find a new note in its turn.
  const findsNote = (label, tried) =>
    options.get(label).some(note => {
      if (tried.has(note)) return false;
      tried.add(note);
      if (pairs.has(note) && !findsNote(pairs.get(note), tried)) return false;
      pairs.set(note, label);
      return true;
    });
  const paired = new Set(pairs.values());
  for (const label of labels) if (!paired.has(label)) findsNote(label, new Set());
  return pairs;
}

// Pairs the labels and notes that overlap at one pitch.
function overlapping(labels, notes) {
  const byKey = groupedBy(notes, keyOf);
  return closestFirst(
    labels.flatMap(label =>
      [-1, 0, 1]
        .flatMap(step => byKey.get(keyOf(label) + step) ?? [])
        .filter(note => note.onset < label.offset && note.offset > label.onset && pitchesMatch(label, note))
        .map(note => [label, note]),
    ),
  );
}

// Returns a verdict for each note and label, the errors in order of time, and the scores by name.
// An error is {kind, note, label}: a false one has no label, and a missed one has no note.
function judged(allLabels, allNotes) {
  const [labels, notes] = [allLabels, allNotes].map(each => each.filter(note => !isDrum(note)));
  const right = matched(labels, notes, onsetsMatch, pitchesMatch);
  const scores = {
    "onset F1": f1(matched(labels, notes, onsetsMatch), labels, notes),
    "+ pitch": f1(right, labels, notes),
    "+ offset": f1(matched(labels, notes, onsetsMatch, pitchesMatch, offsetsMatch), labels, notes),
  };
  const verdicts = new Map([
    ...labels.map(label => [label, "missed"]),
    ...notes.map(note => [note, "false"]),
  ]);
  const mark = (pairs, verdict) =>
    pairs.forEach((label, note) => verdicts.set(label, verdict).set(note, verdict));
  const having = (candidates, verdict) => candidates.filter(each => verdicts.get(each) === verdict);
  mark(right, "right");
  const mistimed = overlapping(having(labels, "missed"), having(notes, "false"));
  mark(mistimed, "mistimed");

  // Drums are judged by their class and onset, and only if the reference has drums.
  const [wantedHits, hits] = [allLabels, allNotes].map(each =>
    each.filter(note => isDrum(note) && drumClass(note)),
  );
  if (wantedHits.length) {
    const rightHits = matched(
      wantedHits,
      hits,
      onsetsMatch,
      (label, note) => drumClass(label) === drumClass(note),
    );
    wantedHits.forEach(label => verdicts.set(label, "missed"));
    hits.forEach(note => verdicts.set(note, "false"));
    mark(rightHits, "right");
    scores["drums F1"] = f1(rightHits, wantedHits, hits);
  }
  const errors = [
    ...[...mistimed].map(([note, label]) => ({kind: "mistimed", note, label})),
    ...having(allNotes, "false").map(note => ({kind: "false", note})),
    ...having(allLabels, "missed").map(label => ({kind: "missed", label})),
  ];
  return {verdicts, scores, errors: errors.sort(compareErrors)};
}

const subjectOf = error => error.note ?? error.label;

function compareErrors(first, second) {
  const [a, b] = [first, second].map(subjectOf);
  return a.onset - b.onset || a.pitch - b.pitch || first.kind.localeCompare(second.kind);
}

// Returns the F1 of the beats, and of the downbeats if the reference has bars.
function beatScores(labels, beats) {
  const from = labels.at(-1)?.time >= UNSCORED_BEATS_BEFORE ? UNSCORED_BEATS_BEFORE : -Infinity;
  const score = isScored => {
    const [wanted, found] = [labels, beats].map(each =>
      clicksOn(each.filter(beat => beat.time >= from && isScored(beat))),
    );
    if (!wanted.length && !found.length) return 1;
    return f1(
      matched(wanted, found, (a, b) => Math.abs(a.onset - b.onset) <= BEAT_TOLERANCE),
      wanted,
      found,
    );
  };
  const scores = {"beat F1": score(() => true)};
  if (labels.some(beat => beat.place) || !labels.length) {
    scores["downbeat F1"] = score(beat => beat.place === 1);
  }
  return scores;
}
