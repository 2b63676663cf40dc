"""The corpora `band-arrangements` and `band-compositions`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from datamodules.corpora.base import (
    Corpus,
    Recording,
    Split,
    Stem,
    file_fingerprint,
    split_by_group,
    stable_hash,
)
from datamodules.corpora.layout import audio_files
from datamodules.generated.band import kits
from datamodules.generated.band.arrangements import arranged
from datamodules.generated.band.composing import LINE_UPS, composed
from datamodules.generated.band.drummer import Drummer
from datamodules.generated.band.piece import SAMPLE_RATE, BandPassage
from datamodules.generated.band.studio import Studio
from datamodules.generated.rendered import soundfonts
from datamodules.generated.rendered.drums import Hit
from datamodules.generated.rendered.midi_folders import midi_files_of
from datamodules.generated.rendered.samples import sampled_instruments
from datamodules.generated.rendered.synthesisers import patches
from notewright.audio import Audio
from notewright.errors import NotewrightError, unknown
from notewright.files import visible_files
from notewright.formats.midi_reading import MIDI_SUFFIXES
from notewright.parts import DRUMS
from notewright.types import Labels, Notes

# Raise it when a change to this package changes the sound or the labels, so that caches are made again.
VERSION = 2
# The share of the pieces for validation, and again for testing.
_HELD_OUT_SHARE = 0.05


class Sounds(NamedTuple):
    """The files that a studio is made of. Only training has more than a font."""

    fonts: tuple[Path, ...]
    hydrogen_kits: tuple[Path, ...] = ()
    avl_kits: tuple[Path, ...] = ()
    hits: tuple[Path, ...] = ()
    notes_folder: Path | None = None

    @classmethod
    def find(cls, root: Path, split: Split) -> "Sounds":
        fonts = tuple(soundfonts.fonts_of(root / "soundfont", "train" if split == "train" else "val"))
        if not fonts:
            raise NotewrightError(f"one SoundFont is held out from training, so get two: {soundfonts.SOURCE}")
        if split != "train":
            return cls(fonts)
        own, hits, notes = root / "drumkits", root / "drums" / "hits", root / "isolated-notes"
        return cls(
            fonts,
            tuple(sorted((own if own.is_dir() else kits.HYDROGEN_FOLDER).glob("*/drumkit.xml"))),
            tuple(filter(soundfonts.is_avl_kit, soundfonts.all_fonts(root / "soundfont"))),
            tuple(audio_files(hits) if hits.is_dir() else ()),
            notes if notes.is_dir() else None,
        )

    def fingerprint(self) -> int:
        notes = audio_files(self.notes_folder) if self.notes_folder else []
        files = *self.fonts, *self.hydrogen_kits, *self.avl_kits, *self.hits, *notes
        return stable_hash(file_fingerprint(files))


@cache
def _studio(sounds: Sounds) -> Studio:
    return Studio(
        sounds.fonts,
        [preset for font in sounds.fonts for preset in soundfonts.presets(font)],
        [*(sampled_instruments(sounds.notes_folder) if sounds.notes_folder else ()), *patches(first_seed=0)],
    )


@cache
def _drummer(sounds: Sounds) -> Drummer:
    recorded = kits.recorded_kits(sounds.hydrogen_kits, sounds.avl_kits, sounds.hits)
    return Drummer(recorded, kits.font_kits(sounds.fonts))


def drum_hits(notes: Notes | None) -> list[Hit]:
    """Return the drums among a recording's notes."""
    drums = (note for note in notes or () if note.part == DRUMS)
    return [(note.onset_s, round(note.pitch_midi), note.velocity) for note in drums]


@dataclass(eq=False)
class BandRecording(Recording):
    """Its stem `drumless` leaves the labelled drums to be played by `drummer`, on a new kit each time."""

    stems = ("mix", "drumless")
    name: str
    """Also the seed."""
    group: str
    write: Callable[[np.random.Generator], BandPassage]
    sounds: Sounds
    identity: str

    def audio(self, stem: Stem = "mix") -> Audio:
        samples, labels = _recorded(self)
        if stem == "mix":
            rng = np.random.default_rng(stable_hash(f"drums of {self.name}"))
            samples = self.drummer().join(samples, drum_hits(labels.notes), rng)
            samples = samples * np.float32(0.9 / max(np.abs(samples).max(), 1e-6))
        return Audio.from_array(samples, SAMPLE_RATE)

    def drummer(self) -> Drummer:
        return _drummer(self.sounds)

    def labels(self) -> Labels:
        return _recorded(self)[1]

    def fingerprint(self) -> str:
        return f"{VERSION}|{self.identity}"


@lru_cache(maxsize=1)
def _recorded(recording: BandRecording) -> tuple[np.ndarray, Labels]:
    """Render a recording. The result is kept, since its audio and labels are asked for in turn."""
    rng = np.random.default_rng(stable_hash(recording.name))
    return _studio(recording.sounds).record(recording.write(rng), rng)


class Arrangements(Corpus):
    """Passages of MIDI arrangements, played by a band. A twentieth of the pieces each validate and test.

    Args:
        midi_folder: The arrangements: a folder, or the name of one beside the corpora.
        match: Use only the files whose names match this pattern, such as `RWC_P*`.
        passages: How many of each piece, each played in another way.
        duration_s: The length of each.
    """

    source = "RWC 2.0's annotations (https://github.com/rwc-music/rwc-annotations), or any General MIDI files"

    def __init__(
        self,
        folder: Path,
        midi_folder: str = "rwc",
        match: str = "*",
        passages: int = 1,
        duration_s: float = 16.0,
    ) -> None:
        super().__init__(folder)
        _check_size(folder, passages, duration_s)
        self.midi_folder, self.match, self.passages = midi_folder, match, passages
        self.duration_s = float(duration_s)

    def recordings(self, split: Split) -> list[Recording]:
        folder = Path(self.midi_folder).expanduser()
        folder = folder if folder.is_dir() else self.folder.parent / folder
        files = visible_files(folder)
        pieces = [path for path in files if path.suffix.lower() in MIDI_SUFFIXES and path.match(self.match)]
        if not pieces:
            raise NotewrightError(f"{folder}: no MIDI files match {self.match}; it needs {self.source}")
        chord_files = {path.stem: path for path in files if path.match("chords/*/*.csv")}
        sounds = Sounds.find(self.folder.parent, split)
        shared, found = f"{self.duration_s}|{sounds.fingerprint()}", []
        for midi in pieces:
            chords, piece = chord_files.get(midi.stem), midi.relative_to(folder).with_suffix("").as_posix()
            write = partial(arranged, midi, chords, self.duration_s)
            identity = f"{shared}|{file_fingerprint(filter(None, (midi, chords)))}"
            names = (f"{piece}-{number}" for number in range(self.passages))
            found += [BandRecording(name, midi.stem, write, sounds, identity) for name in names]
        return split_by_group(found, split, _HELD_OUT_SHARE, _HELD_OUT_SHARE)


class Compositions(Corpus):
    """Generated chord progressions for a band or one player, over the performances of real drummers.

    Args:
        midi_folder: Drum performances to a click: a folder, or the name of one beside the corpora.
        count: Recordings in each part.
        duration_s: The length of each.
        line_up: Who plays them all, such as `guitar`. By default it varies.
    """

    source = "the Groove MIDI Dataset (https://magenta.tensorflow.org/datasets/groove)"

    def __init__(
        self,
        folder: Path,
        midi_folder: str = "groove",
        count: int = 100,
        duration_s: float = 16.0,
        line_up: str | None = None,
    ) -> None:
        super().__init__(folder)
        _check_size(folder, count, duration_s)
        if line_up is not None and line_up not in LINE_UPS:
            raise unknown("line_up", line_up, LINE_UPS)
        self.midi_folder, self.count, self.duration_s = midi_folder, count, float(duration_s)
        self.line_up = line_up

    def recordings(self, split: Split) -> list[Recording]:
        grooves = midi_files_of(self.midi_folder, self.folder.parent, "train" if split == "train" else "val")
        sounds, write = (
            Sounds.find(self.folder.parent, split),
            partial(composed, grooves, self.duration_s, line_up=self.line_up),
        )
        identity = f"{self.duration_s}|{sounds.fingerprint()}|{stable_hash(file_fingerprint(grooves))}"
        names = (f"{self.line_up or 'composition'}-{split}-{index:05d}" for index in range(self.count))
        return [BandRecording(name, name, write, sounds, identity) for name in names]


def _check_size(folder: Path, count: int, duration_s: float) -> None:
    if count < 1 or not 2 <= duration_s <= 3600:
        raise NotewrightError(f"{folder.name}: needs 1 recording or more, and duration_s from 2 to 3600")
