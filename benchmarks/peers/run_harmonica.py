"""Runs Harmonica on many files, where its own command takes one: run_harmonica.py SIZE FOLDER AUDIO..."""

import sys
from pathlib import Path

import numpy as np
from harmonica import Harmonica


def main(size: str, folder: str, *audio: str) -> None:
    model = Harmonica(size)
    for path in audio:
        stem = Path(folder, Path(path).stem)
        notes = model.transcribe(path)
        notes.save_midi(f"{stem}.mid")
        rows = np.stack([notes.onsets, notes.offsets, notes.pitches], axis=1)
        np.savetxt(f"{stem}.notes.csv", rows, "%.4f", ",", header="onset,offset,pitch", comments="")


if __name__ == "__main__":
    main(*sys.argv[1:])
