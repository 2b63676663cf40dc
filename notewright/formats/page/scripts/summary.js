// Writes the figures above the roll and the legend below it.

const SIGNATURES = [
  "2/4",
  "3/4",
  "4/4",
  "5/4",
  "7/4",
  "2/2",
  "3/2",
  "3/8",
  "5/8",
  "6/8",
  "7/8",
  "9/8",
  "12/8",
  "6/4",
];
const BEAT_NAMES = {
  0.25: "sixteenths",
  0.5: "eighths",
  0.75: "dotted eighths",
  1.5: "dotted quarters",
  2: "halves",
  3: "dotted halves",
};

// Returns the tempo, which is that at the cursor if it changes.
function tempoText() {
  const {bars} = edits;
  if (!bars) return "no beats";
  const unit = bars.quarters in BEAT_NAMES ? `${BEAT_NAMES[bars.quarters]} a minute` : "BPM";
  const tempo = 60 / bars.stepAt(player.position);
  return bars.steady ? `${Number(tempo.toFixed(1))} ${unit}` : `${Math.round(tempo)} ${unit} here`;
}

function metreText({count, quarters, lines}) {
  const isConstant = differences(lines).every(length => length === count);
  return (isConstant ? "" : "mostly ") + signatureOf(count, quarters).join("/");
}

function showFigures() {
  const {bars} = edits;
  const {notes, beats} = edits.now;
  const figures = {...content.figures};
  if (notes.length || !beats.length) figures.notes = notes.length.toLocaleString("en");
  else figures.beats = beats.length.toLocaleString("en");
  figures.tempo = tempoText();
  if (bars) figures.metre = metreText(bars);
  const scores = {
    ...judgement.scores,
    ...content.reference?.scores,
    ...(reference.beats && bars && beatScores(reference.beats, beats)),
  };
  for (const [name, score] of Object.entries(scores)) figures[name] = `${(100 * score).toFixed(1)}%`;
  if (content.reference && !Object.keys(scores).length) {
    figures.scores = "none: the result has nothing of the labels' kind";
  }
  byId("figures").replaceChildren(
    ...Object.entries(figures).map(([name, value]) => {
      const figure = element("div");
      figure.append(element("dt", {textContent: name}), element("dd", {textContent: value}));
      if (name === "tempo") figure.lastChild.id = "tempo"; // It follows the cursor.
      return figure;
    }),
  );
}

function swatch(tag, text, colour, shape = "") {
  const item = element(tag, {textContent: text, className: `swatch ${shape}`});
  item.style.setProperty("--colour", `var(--${colour})`);
  return item;
}

function showLegend() {
  const {notes, beats} = edits.now;
  const items = [];
  if (reference.notes) {
    for (const verdict of VERDICTS) {
      const count = (verdict === "missed" ? reference.notes : notes).filter(
        note => judgement.verdicts.get(note) === verdict,
      ).length;
      items.push([`${count} ${verdict}`, verdict, verdict === "missed" ? "outline" : ""]);
    }
    items.push(["outlines are the reference", "faint", "outline"]);
  } else if (!hasParts && (notes.length || !beats.length)) {
    items.push([notes.length ? "notes, paler when softer" : "no notes were found", "note"]);
  }
  if (f0.length) items.push(["f0", "f0", "line"]);
  if (reference.f0.length) items.push(["reference f0", "reference", "line"]);
  if (reference.beats?.length) items.push(["reference beats, along the top", "reference"]);
  byId("legend").replaceChildren(...items.map(item => swatch("li", ...item)));
}

// Offers the usual time signatures, and the present one if it is none of those.
function showSignatures() {
  const {count, quarters} = edits.now.metre;
  const chosen = signatureOf(count, quarters).join("/");
  byId("signature").replaceChildren(...[...new Set([...SIGNATURES, chosen])].map(name => new Option(name)));
  byId("signature").value = chosen;
}
