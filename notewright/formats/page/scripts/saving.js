// Offers the files for download, shows the command that makes a sheet of them, and guards unsaved edits.

const IS_WINDOWS = navigator.platform.startsWith("Win");

// The state from which each file was last downloaded, by its ending.
const savedStates = new Map();

// Returns the name for the saved files. Characters that a browser would replace are replaced here, so that
// the command names the files as they really are. On Windows, so are those that no quoting makes safe in both
// of its shells.
function fileStem(title, isWindows = IS_WINDOWS) {
  const stem = title.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}"*/:<>?\\|~]|[^\S ]|^[. ]/gu, "_");
  return (isWindows ? stem.replace(/[$`%!“”„]/g, "_") : stem) || "notes";
}

// Returns a file's name as one word that a shell leaves as it is, and that cannot be taken for a flag.
function shellWord(name, isWindows = IS_WINDOWS) {
  const path = name.startsWith("-") ? `./${name}` : name;
  if (/^[A-Za-z_][\w.-]*$/.test(path)) return path;
  return isWindows ? `"${path}"` : `'${path.replaceAll("'", "'\\''")}'`;
}

// Returns what follows a flag to give it this value. Windows has no quoting that keeps ", $, %, ! and ` as text
// in both of its shells, so they are left out there.
function flagValue(text, isWindows = IS_WINDOWS) {
  const separator = text.startsWith("-") ? "=" : " ";
  if (/^[\w.-]+$/.test(text)) return separator + text;
  return separator + (isWindows ? `"${text.replace(/["“”„$%!`\\]/g, "")}"` : `'${text.replaceAll("'", "'\\''")}'`);
}

function convertCommand() {
  const file = ending => shellWord(fileStem(content.title) + ending);
  const {program} = content.midi;
  const beats = edits.bars ? ` --beats ${file(".beats.csv")}` : "";
  const instrument = program === null ? "" : ` --program ${program}`;
  const flags = content.sheetFlags.map(([flag, value]) => ` ${flag}${value === undefined ? "" : flagValue(value)}`);
  return `notewright convert ${file(".notes.csv")}${beats} --format musicxml${instrument}${flags.join("")}`;
}

// Returns the files on offer. `madeOf` names the parts of a state that a file depends on.
function offeredFiles() {
  const {now, opened, bars} = edits;
  const isAsOpened = ["notes", "beats", "metre"].every(name => now[name] === opened[name]);
  const files = [
    {ending: ".notes.csv", about: "the notes", madeOf: ["notes"], data: () => notesTable(now.notes)},
  ];
  // Where every beat was deleted, an empty table takes the place of the old one.
  if (now.beats.length || opened.beats.length) {
    const data = () => beatsTable(bars ? now : {...now, beats: []});
    files.push({
      ending: ".beats.csv",
      about: bars ? "the beats and bars" : "empty: a tempo needs two beats",
      madeOf: ["beats", "metre"],
      data,
    });
  }
  files.push({
    ending: ".mid",
    about: "for a sequencer",
    madeOf: ["notes", "beats", "metre"],
    data: () => (isAsOpened ? bytesOf(content.midi.file) : midiFile(now.notes, bars)),
  });
  if (now.notes.some(isBent)) {
    files.push({
      ending: ".bends.csv",
      about: "the notes' pitch bends",
      madeOf: ["notes"],
      data: () => bendsTable(now.notes),
    });
  }
  return [
    ...files,
    ...content.otherFiles.map(({ending, about, text}) => ({ending, about, madeOf: [], data: () => text})),
  ];
}

function isSameAs(state, {madeOf}) {
  return state !== undefined && madeOf.every(name => state[name] === edits.now[name]);
}

// Only the two tables count, since only they can be opened again with nothing lost.
function hasUnsavedEdits() {
  const tables = offeredFiles().filter(({ending}) => ending === ".notes.csv" || ending === ".beats.csv");
  return tables.some(file => !isSameAs(savedStates.get(file.ending) ?? edits.opened, file));
}

function download({ending, data}) {
  const href = URL.createObjectURL(new Blob([data()], {type: ending === ".mid" ? "audio/midi" : "text/csv"}));
  element("a", {href, download: fileStem(content.title) + ending}).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  savedStates.set(ending, edits.now);
  markSavedFiles();
}

async function downloadAll() {
  for (const file of offeredFiles()) {
    download(file);
    // Some browsers drop a download that follows another at once.
    await new Promise(resolve => setTimeout(resolve, 200));
  }
}

function markSavedFiles() {
  offeredFiles().forEach((file, index) =>
    byId("files").children[index]?.classList.toggle("saved", isSameAs(savedStates.get(file.ending), file)),
  );
  scheduleDisplay();
}

function fileItem(file) {
  const button = element("button", {textContent: fileStem(content.title) + file.ending});
  button.addEventListener("click", () => download(file));
  const item = element("li");
  item.append(button, element("span", {textContent: file.about}));
  return item;
}

function openSaveDialog() {
  byId("files").replaceChildren(...offeredFiles().map(fileItem));
  markSavedFiles();
  byId("command").textContent = convertCommand();
  byId("copy").textContent = "Copy the command";
  const problem = beatsProblem(edits.now.beats);
  byId("problem").textContent = problem ? `The command will refuse these beats: ${problem}.` : "";
  byId("renamed").hidden = fileStem(content.title) === content.title;
  if (!byId("saving").open) byId("saving").showModal();
}

async function copyCommand() {
  getSelection().selectAllChildren(byId("command"));
  try {
    await navigator.clipboard.writeText(convertCommand());
    byId("copy").textContent = "Copied";
  } catch {
    byId("copy").textContent = "Selected: copy it by hand";
  }
}

addEventListener("beforeunload", event => {
  if (!hasUnsavedEdits()) return;
  event.preventDefault();
  event.returnValue = true; // Older browsers ask only if this is set.
});
