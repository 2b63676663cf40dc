// Steps through the errors, and says in words what a note is and how it was judged.

const NO_JUDGEMENT = {verdicts: new Map(), scores: {}, errors: []};
const VERDICTS = ["right", "mistimed", "false", "missed"];

let judgement = NO_JUDGEMENT;
let lastError = null; // The error that was last stepped to, until the cursor is moved elsewhere.

// Returns the error that was last stepped to, unless it has been corrected since.
const currentError = () => (judgement.errors.includes(lastError) ? lastError : null);

function judgeAgain() {
  if (!reference.notes) return;
  judgement = judged(reference.notes, edits.now.notes);
  lastError &&= judgement.errors.find(error => subjectOf(error) === subjectOf(lastError)) ?? lastError;
}

// Returns the index of the next or the previous error, counted from the last one shown or else from the
// cursor.
function indexOfNext(errors, direction) {
  if (errors.includes(lastError)) return errors.indexOf(lastError) + direction;
  const isBefore = error =>
    lastError ? compareErrors(error, lastError) < 0 : subjectOf(error).onset < player.position;
  return countBefore(errors, isBefore) - (direction < 0 ? 1 : 0);
}

// Goes to the next or the previous error, and round from the last to the first.
function stepToError(direction) {
  if (!reference.notes) return;
  const canBeShown = note => note.onset < content.duration && isAudible(note);
  const errors = judgement.errors.filter(error => canBeShown(subjectOf(error)));
  if (!errors.length) return say("No errors are left to show.");
  const index = modulo(indexOfNext(errors, direction), errors.length);
  const error = errors[index];
  moveCursor(subjectOf(error).onset);
  roll.revealNote(subjectOf(error));
  lastError = error;
  if (tool === noteTool) edits.select({notes: error.note ? [error.note] : []});
  say(`Error ${index + 1} of ${errors.length}, ${errors.length - index - 1} left: ${errorText(error)}`);
}

function errorText({kind, note, label}) {
  const subject = `${noteName(note ?? label)} at ${clockText((note ?? label).onset)}`;
  if (kind === "missed") return `${subject} was missed.${tool === noteTool ? " Add puts it in." : ""}`;
  if (kind === "false") return `${subject} is false.`;
  const lateness = Math.round(1000 * (note.onset - label.onset));
  return `${subject} is mistimed, ${Math.abs(lateness)} ms ${lateness > 0 ? "late" : "early"}.`;
}

function noteText(note) {
  const times = `${clockText(note.onset)} to ${clockText(note.offset)}`;
  const source = reference.notes?.includes(note) ? "reference" : `velocity ${note.velocity}`;
  const cents = Math.round(100 * (note.pitch - keyOf(note)));
  const name = noteName(note) + (cents ? ` ${cents > 0 ? "+" : "−"}${Math.abs(cents)} cents` : "");
  return [name, note.part, times, source, judgement.verdicts.get(note)].filter(Boolean).join(" · ");
}

// Returns how far a point is from a note's box, in pixels.
function pixelsFrom(note, {time, pitch}) {
  const across = Math.max(0, note.onset - time, time - note.offset) * roll.perSecond;
  return Math.hypot(across, Math.max(0, Math.abs(soundingPitch(note) - pitch) - 0.5) * roll.rowHeight);
}

// Describes what is at a point. A missed label comes before all else there, since it has only an outline.
function pointText(point) {
  const all = [...edits.now.notes, ...(reference.notes ?? [])].filter(
    note => isAudible(note) && !pixelsFrom(note, point),
  );
  const rank = note => VERDICTS.indexOf(judgement.verdicts.get(note));
  const note = lowest(all, each => -rank(each));
  if (note && !point.isOnRuler) return noteText(note);
  const key = point.isOnRuler ? "" : `${keyName(Math.round(point.pitch - tuningAt(point.time)))} · `;
  return key + clockText(point.time);
}
