// Fills in the controls that depend on the result, and opens the page where the music starts.

function offerLayers() {
  for (const [name, notesOfLayer] of Object.entries(LAYERS)) {
    const isEditable = name === "notes" || name === "beats";
    if (isEditable || notesOfLayer().length) {
      byId("layer").add(new Option(name[0].toUpperCase() + name.slice(1), name));
    }
  }
  byId("layer").value = !edits.now.notes.length && edits.now.beats.length ? "beats" : "notes";
}

function offerParts() {
  byId("parts").hidden = byId("part").hidden = !hasParts;
  if (!hasParts) return;
  for (const {name} of content.parts) {
    const text = name || "no part";
    const button = swatch("button", text, partColour(name));
    Object.assign(button, {title: "Mute or unmute this part", ariaPressed: "false"});
    on(button, "click", () => {
      toggleMute(name);
      button.setAttribute("aria-pressed", mutedParts.has(name));
    });
    byId("parts").append(button);
    byId("part").add(new Option(text, name));
  }
}

say(edits.bars ? LISTENING_HINT : "For bars, tap them under Beats, or transcribe with --tempo auto.");
offerLayers();
offerParts();
byId("errors").hidden = !reference.notes;
setPressed("snap-notes", content.midi.isQuantised);
listenToControls();
listenToPointer();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", display);
new ResizeObserver(() => {
  roll.zoom(1);
  display();
}).observe(roll.scroller);

roll.makeRoomFor(reference.notes ?? []);
roll.zoom(1);
player.rest = openingTime();
roll.start = player.rest - 0.3;
display();

const ready = Promise.all([loadSpectrogram(), decodeRecording(content.recording)]).then(
  ([, recording]) => {
    player.recording = recording;
    byId("play").disabled = false;
    display();
  },
  error => {
    byId("remark").append(` This browser cannot open the recording: ${error.message}`);
  },
);
