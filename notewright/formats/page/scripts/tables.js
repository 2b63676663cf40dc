// Writes the notes, beats and bends as the CSV files that `notewright transcribe` writes, to the character.

const seconds = time => time.toFixed(6);
const table = (heading, rows) => [heading, ...rows].map(row => `${row.join(",")}\n`).join("");

// Quotes a cell if CSV needs that, and marks as text a cell that a spreadsheet would run as a formula.
function textCell(text) {
  const marked = /^[=+\-@']/.test(text) ? `'${text}` : text;
  return /[",\r\n]/.test(marked) ? `"${marked.replaceAll('"', '""')}"` : marked;
}

function notesTable(notes) {
  const hasParts = notes.some(note => note.part);
  return table(
    ["onset", "offset", "pitch", "velocity", ...(hasParts ? ["part"] : [])],
    notes.map(({onset, offset, pitch, velocity, part}) => [
      seconds(Math.max(onset, 0)),
      seconds(offset),
      Number(pitch.toPrecision(6)),
      velocity,
      ...(hasParts ? [textCell(part)] : []),
    ]),
  );
}

// The column `quarters` is left out where a reader would assume the same without it.
function beatsTable({beats, metre}) {
  const count = usualCount(beats) ?? 4;
  const readsAsEighths = count > 3 && count % 3 === 0;
  const length = metre.isStated || metre.quarters !== 1 || readsAsEighths ? [metre.quarters] : [];
  return table(
    ["time", "beat", ...length.map(() => "quarters")],
    beats.map(({time, place}) => [seconds(time), place || "", ...length]),
  );
}

function bendsTable(notes) {
  return table(
    ["onset", "key", "time", "bend"],
    notes.flatMap(note =>
      note.bends.map((bend, index) => [
        seconds(Math.max(note.onset, 0)),
        keyOf(note),
        seconds(bendTime(note, index)),
        bend,
      ]),
    ),
  );
}
