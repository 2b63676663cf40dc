"""Make a short piece with the built-in generator, and transcribe it to a page that marks the errors."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import soundfile

from datamodules.generated.synthetic.recordings import SyntheticRecording
from datamodules.generated.synthetic.signals import SAMPLE_RATE
from notewright import cli
from notewright.formats.data_writing import write_notes_csv

_PIECE = SyntheticRecording("instruments-0-test-0011", "instruments", duration_s=20.0)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("runs/demo"), help="default: runs/demo")
    folder = parser.parse_args(argv).folder.absolute()
    audio, labels = folder / "demo.flac", folder / "demo.notes.csv"
    notes = _PIECE.labels().notes
    assert notes is not None
    write_notes_csv(labels, notes)
    soundfile.write(audio, _PIECE.audio().samples(SAMPLE_RATE), SAMPLE_RATE)
    flags = f"--output={folder}", f"--reference={labels}", "--format=midi,html", "--overwrite", "--quiet"
    if not (status := cli.main(["transcribe", str(audio), *flags])):
        print(f"Open this page in a browser:\n{audio.with_suffix('.html')}")
    return status


if __name__ == "__main__":
    sys.exit(main())
