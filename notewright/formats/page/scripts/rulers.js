// Draws the ruler of times, bars and chords along the top, and the keyboard at the side.

const TIME_TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600];
const KEYBOARD_WIDTH = 36;

function drawRuler(pen, view) {
  const {x, width, start, colour} = view;
  pen.fillStyle = colour("button");
  pen.fillRect(0, 0, width, RULER);
  pen.fillStyle = colour("faint");
  const step = TIME_TICKS.find(tick => tick * roll.perSecond >= 70) ?? TIME_TICKS.at(-1);
  for (let tick = Math.floor(start / step); x(tick * step) < width; tick++) {
    drawInLane(pen, 0, x(tick * step), clockText(tick * step, step < 1 ? 1 : 0));
  }
  pen.fillStyle = colour("reference");
  for (const {time} of reference.beats ?? []) pen.fillRect(x(time) - 1, RULER, 3, 10);
  pen.fillStyle = colour("ink");
  pen.font = "600 12px system-ui, sans-serif";
  for (const [time, text] of barLabels(view.start, view.end)) drawInLane(pen, 1, x(time), text);
  for (const [onset, offset, name] of content.chords) {
    const left = Math.max(x(onset), -1); // A chord that began before the view keeps its name in sight.
    if (left > width || x(offset) < 0) continue;
    const fits = pen.measureText(name).width + 5 < x(offset) - left;
    drawInLane(pen, 2, left, fits ? name : "");
  }
}

function drawInLane(pen, lane, left, text) {
  pen.fillRect(Math.round(left), lane * LANE + 4, 1, LANE - 4);
  pen.fillText(text, left + 4, (lane + 0.55) * LANE);
}

// Returns the time and the text of each numbered bar between two times. A change of signature is named too.
function barLabels(start, end) {
  const {bars} = edits;
  const labels = [];
  if (!bars) return labels;
  const firstNumber = bars.firstNumber(edits.now.notes);
  const barWidth = bars.step * bars.count * roll.perSecond;
  const every = 2 ** Math.max(0, Math.ceil(Math.log2(36 / barWidth)));
  const signature = bar => bars.signatureAt(bar).join("/");
  const lastMarked = bars.barAt(bars.times.at(-1));
  for (let bar = bars.barAt(start); bar <= Math.min(bars.barAt(end), lastMarked); bar++) {
    const number = bar + firstNumber;
    const isChange = every === 1 && signature(bar) !== signature(bar - 1);
    if (number < 1 || (number - 1) % every) continue;
    labels.push([bars.startOf(bar), isChange ? `${number} (${signature(bar)})` : `${number}`]);
  }
  return labels;
}

function drawKeyboard({y, height, rowHeight, tuning, colour}) {
  const pen = blankCanvas(byId("keys"), KEYBOARD_WIDTH, height, colour("paper"));
  pen.fillStyle = colour("faint");
  for (let key = roll.pitches[0] + 1; key < roll.pitches[1]; key++) {
    const isBlack = KEY_NAMES[modulo(key, 12)].length > 1;
    if (y(key + tuning) < RULER + 4) continue;
    if (isBlack) pen.fillRect(26, y(key + tuning + 0.4), 9, 0.8 * rowHeight);
    else if (key % 12 === 0 || rowHeight >= 12) pen.fillText(keyName(key), 2, y(key + tuning));
  }
}
