"""Runs a transcription system as a command, and reads what it wrote."""

import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from benchmarks.costs import Cost, last_line, run
from notewright.errors import NotewrightError
from notewright.formats.labels import read_f0, read_notes
from notewright.types import Labels

Command = list[str | Path]


class System(ABC):
    """A command that turns audio into MIDI, and on request into tables of notes."""

    midi_ending: ClassVar[str] = ".mid"
    table_ending: ClassVar[str] = ".notes.csv"

    @property
    @abstractmethod
    def name(self) -> str: ...

    @abstractmethod
    def command(self, audio: Sequence[Path], folder: Path, tables: bool) -> Command: ...

    def cost(self, audio: Path) -> Cost:
        """Measure a process from its start until it has written MIDI and ended."""
        with tempfile.TemporaryDirectory() as folder:
            return self._run([audio], Path(folder), tables=False)

    def estimates(self, audio: Sequence[Path], folder: Path) -> list[Labels]:
        """Transcribe into an empty folder, and return the notes and any f0. The files' stems must differ."""
        self._run(audio, folder, tables=True)
        found = []
        for path in audio:
            notes, f0 = folder / (path.stem + self.table_ending), folder / f"{path.stem}.f0.csv"
            found.append(Labels(read_notes(notes), read_f0(f0) if f0.exists() else None))
        return found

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

    @property
    def name(self) -> str:
        return Path(self.model).name

    def command(self, audio: Sequence[Path], folder: Path, tables: bool) -> Command:
        options = ["--model", self.model, "--format", "midi,csv" if tables else "midi"]
        options += ["--tempo", "120"] * self.name.startswith("score")
        return [sys.executable, "-m", "notewright", "transcribe", *audio, "-o", folder, *options]
