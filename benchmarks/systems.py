"""The two commands that turn audio into MIDI."""

import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from benchmarks.measuring import Cost, last_line, run
from notewright.errors import NotewrightError
from notewright.formats.labels import read_notes
from notewright.types import Notes

DEFAULT_ENVIRONMENT = Path(__file__).resolve().parents[1] / ".venv-basic-pitch"

_BASIC_PITCH = "basic-pitch==0.4.0"
# Its declared dependencies would bring an old TensorFlow, which starts far more slowly than ONNX Runtime.
_NEEDS = "onnxruntime", "librosa", "mir_eval", "pretty_midi", "resampy", "scikit-learn", "setuptools<80"


class System(ABC):
    name: ClassVar[str]
    midi_ending: ClassVar[str]
    table_ending: ClassVar[str]

    @abstractmethod
    def command(self, audio: Sequence[Path], folder: Path, tables: bool) -> list[str | Path]: ...

    def cost(self, audio: Path) -> Cost:
        """From the start of the process until it has written MIDI and ended."""
        with tempfile.TemporaryDirectory() as folder:
            return self._run([audio], Path(folder), tables=False)

    def notes(self, audio: Sequence[Path]) -> list[Notes]:
        """The files' stems must differ."""
        with tempfile.TemporaryDirectory() as folder:
            self._run(audio, Path(folder), tables=True)
            return [read_notes(Path(folder, path.stem + self.table_ending)) for path in audio]

    def _run(self, audio: Sequence[Path], folder: Path, tables: bool) -> Cost:
        cost, output = run(self.command(audio, folder, tables))
        # Basic Pitch exits with 0 even when it has failed.
        for path in audio:
            if not (folder / (path.stem + self.midi_ending)).exists():
                raise NotewrightError(f"{self.name} wrote no MIDI for {path.resolve()}: {last_line(output)}")
        return cost


@dataclass(frozen=True)
class Notewright(System):
    model: str
    name, midi_ending, table_ending = "Notewright", ".mid", ".notes.csv"

    def command(self, audio: Sequence[Path], folder: Path, tables: bool) -> list[str | Path]:
        options = "--model", self.model, "--format", "midi,csv" if tables else "midi"
        return [sys.executable, "-m", "notewright", "transcribe", *audio, "-o", folder, *options]


@dataclass(frozen=True)
class BasicPitch(System):
    program: Path
    name, midi_ending, table_ending = "Basic Pitch", "_basic_pitch.mid", "_basic_pitch.csv"

    def command(self, audio: Sequence[Path], folder: Path, tables: bool) -> list[str | Path]:
        return [self.program, folder, *audio, *(["--save-note-events"] if tables else [])]


def basic_pitch(environment: Path | None) -> BasicPitch:
    """From the given environment, or from one that is made on first use."""
    programs = (environment or DEFAULT_ENVIRONMENT).expanduser().absolute() / "bin"
    if not (programs / "basic-pitch").exists():
        if environment:
            raise NotewrightError(f"{environment}: not an environment with bin/basic-pitch")
        print(f"Installing Basic Pitch in {DEFAULT_ENVIRONMENT}", file=sys.stderr)
        run([sys.executable, "-m", "venv", DEFAULT_ENVIRONMENT])
        install: list[str | Path] = [programs / "python", "-m", "pip", "install"]
        run([*install, *_NEEDS, "typing_extensions"])
        # Last, so that an interrupted installation is not taken for a whole one.
        run([*install, "--no-deps", _BASIC_PITCH])
    return BasicPitch(programs / "basic-pitch")
