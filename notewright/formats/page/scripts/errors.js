// Steps through the errors, and says in words what a note is and how it was judged.

const NO_JUDGEMENT = {verdicts: new Map(), scores: {}, errors: []};
const VERDICTS = ["right", "mistimed", "false", "missed"];

let judgement = NO_JUDGEMENT;
let currentError = null;  // The error that was last stepped to, until the cursor is moved elsewhere.
let lastStepped = null;  // The same, but kept when that error is corrected, so that stepping goes on from it.

function judgeAgain() {
  if (!reference.notes) return;
  judgement = judged(reference.notes, edits.now.notes);
  currentError &&= judgement.errors.find(error => subjectOf(error) === subjectOf(currentError)) ?? null;
}

// Goes to the next or the previous error, and round from the last to the first.
function stepToError(direction) {
  const errors = judgement.errors.filter(error => subjectOf(error).onset < content.duration && isAudible(subjectOf(error)));
  if (!errors.length) return reference.notes && say("No errors are left to show.");
  const {position} = player, isAtLast = lastStepped && (currentError || position === lastStepped.position);
  const isAhead = error => isAtLast
    ? direction * (errors.includes(currentError) ? errors.indexOf(error) - errors.indexOf(currentError) : compareErrors(error, lastStepped.error)) > 0
    : direction * (subjectOf(error).onset - position) > (direction > 0 ? -0.001 : 0.001);
  const ahead = errors.filter(isAhead), error = (ahead.length ? ahead : errors).at(direction > 0 ? 0 : -1);
  moveCursor(subjectOf(error).onset);
  roll.revealNote(subjectOf(error));
  currentError = error;
  lastStepped = {error, position: player.rest};
  if (tool === noteTool) edits.select({notes: error.note ? [error.note] : []});
  const number = errors.indexOf(error) + 1;
  say(`Error ${number} of ${errors.length}, ${errors.length - number} left: ${errorText(error)}`);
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
  return [noteName(note), note.part, times, source, judgement.verdicts.get(note)].filter(Boolean).join(" · ");
}

// Returns how far a point is from a note's box, in pixels.
function pixelsFrom(note, {time, pitch}) {
  const across = Math.max(0, note.onset - time, time - note.offset) * roll.perSecond;
  return Math.hypot(across, Math.max(0, Math.abs(soundingPitch(note) - pitch) - 0.5) * roll.rowHeight);
}

// Describes what is at a point. A missed label comes before all else there, since it has only an outline.
function pointText(point) {
  const all = [...edits.now.notes, ...reference.notes ?? []].filter(note => isAudible(note) && !pixelsFrom(note, point));
  const rank = note => VERDICTS.indexOf(judgement.verdicts.get(note));
  const note = lowest(all, each => -rank(each));
  if (note && !point.isOnRuler) return noteText(note);
  const key = point.isOnRuler ? "" : `${keyName(Math.round(point.pitch - tuningAt(point.time)))} · `;
  return key + clockText(point.time);
}
