"""Runs SwiftF0, which has no command of its own: run_swiftf0.py midi|tables FOLDER AUDIO..."""

import sys
from pathlib import Path

import numpy as np
from swift_f0 import SwiftF0, export_to_midi, segment_notes

# A frame is written as voiced from this confidence up.
_VOICED_FROM = 0.5


def main(outputs: str, folder: str, *audio: str) -> None:
    detector = SwiftF0()
    for path in audio:
        stem = Path(folder, Path(path).stem)
        track = detector.detect_file(path)
        notes = segment_notes(track)
        Path(f"{stem}.mid").touch()
        if notes:  # It refuses to write none.
            export_to_midi(notes, f"{stem}.mid")
        if outputs == "tables":
            rows = [(note.start, note.end, 69 + 12 * np.log2(note.pitch_hz / 440)) for note in notes]
            np.savetxt(f"{stem}.notes.csv", rows, "%.4f", ",", header="onset,offset,pitch", comments="")
            frames = np.stack([track.timestamps, track.pitch_hz * (track.confidence >= _VOICED_FROM)], axis=1)
            np.savetxt(f"{stem}.f0.csv", frames, "%.4f", ",", header="time,frequency", comments="")


if __name__ == "__main__":
    main(*sys.argv[1:])
