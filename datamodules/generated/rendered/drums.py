"""The corpus `drums`: unpitched sound, in which a model should find no notes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import soxr

from datamodules.corpora.base import (
    Corpus,
    FileRecording,
    Recording,
    Split,
    Stem,
    file_fingerprint,
    split_by_group,
    stable_hash,
)
from datamodules.corpora.layout import audio_files
from datamodules.generated.composition import pick
from datamodules.generated.rendered import soundfonts
from datamodules.generated.rendered.measured_tones import TONE_RATE
from datamodules.generated.rendered.midi_folders import midi_files_of
from datamodules.generated.rendered.recording import VERSION
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.formats.midi_reading import open_midi, timed_messages
from notewright.types import Labels, Notes

Hit = tuple[float, int, int]
"""Seconds, General MIDI key and velocity."""
Kit = Callable[[int], np.ndarray]
"""From a key to its sound."""

# The share of the recorded takes that is held out for validation.
_VAL_TAKES_SHARE = 0.3
_ROLAND_KEYS = {22: 42, 26: 46, 58: 43}  # The edges of the hi-hat and a tom, in the Groove MIDI Dataset.
# The keys that a recorded hit can stand for, by the words in its name. Other keys take any hit.
_WORDS = {
    (35, 36): ("bd", "bass", "kick"),
    (37, 38, 39, 40): ("sn", "snare", "clap"),
    (41, 43, 45, 47, 48, 50): ("tom",),
    (42, 44, 46): ("hat", "closed", "pedal", "open"),
    (49, 51, 52, 53, 55, 57, 59): ("ride", "cymbal", "splash", "crash"),
}


class DrumCorpus(Corpus):
    """The recordings in `takes/`, and drum performances played on the sounds in `hits/` or on SoundFonts.

    Args:
        midi_folder: Drum performances, in this folder or in the one of that name beside the corpora.
        count: How many passages of them each part has.
        duration_s: The length of each.
    """

    source = "drum recordings in takes/, or single hits in hits/ and a midi_folder"

    def __init__(
        self, folder: Path, midi_folder: str | None = None, count: int = 100, duration_s: float = 10.0
    ) -> None:
        super().__init__(folder)
        if count < 1 or not 1 <= duration_s <= 3600:
            raise NotewrightError(f"{folder.name}: count must be at least 1, and duration_s from 1 to 3600")
        self.midi_folder, self.count, self.duration_s = midi_folder, count, duration_s

    def recordings(self, split: Split) -> list[Recording]:
        if split == "test":
            return []
        takes = [FileRecording(path.stem, path.stem, path, _no_notes) for path in self._audio("takes")]
        found = split_by_group(takes, split, _VAL_TAKES_SHARE)
        if files := midi_files_of(self.midi_folder, self.folder.parent, split):
            sounds = [*soundfonts.fonts_of(self.folder.parent / "soundfont", split)], self._audio("hits")
            names = (f"drums-{split}-{index:05d}" for index in range(self.count))
            found += [
                DrumPassage(name, name, files[stable_hash(name) % len(files)], *sounds, self.duration_s)
                for name in names
            ]
        if not takes and not files:
            raise NotewrightError(f"{self.folder}: no drums there; it needs {self.source}")
        return found

    def _audio(self, name: str) -> list[Path]:
        return audio_files(self.folder / name) if (self.folder / name).is_dir() else []


@dataclass
class DrumPassage(Recording):
    """A passage of a drum performance in MIDI, played on a randomly drawn kit."""

    name: str
    group: str
    midi_file: Path
    fonts: Sequence[Path]
    hits: Sequence[Path]
    duration_s: float

    def audio(self, stem: Stem = "mix") -> Audio:
        rng = np.random.default_rng(stable_hash(f"playing {self.name}"))
        hits = read_hits(self.midi_file)
        start_s = rng.uniform(0, max(hits[-1][0] - self.duration_s, 0))
        passage = [(time_s - start_s, key, velocity) for time_s, key, velocity in hits if time_s >= start_s]
        # A fill lasts a bar or two, and silence would teach nothing.
        duration_s = min(self.duration_s, passage[-1][0] + 1)
        return Audio.from_array(
            play_drums(passage, draw_kit(self.fonts, self.hits, rng), duration_s), TONE_RATE
        )

    def labels(self) -> Labels:
        return _no_notes()

    def fingerprint(self) -> str:
        return f"{VERSION}|{self.duration_s}|{file_fingerprint([self.midi_file, *self.fonts, *self.hits])}"


def read_hits(path: Path) -> list[Hit]:
    """Read every note of a MIDI file as a drum hit."""
    hits = [
        (time_s, _ROLAND_KEYS.get(message.note, message.note), message.velocity)
        for time_s, _, message in timed_messages(open_midi(path))
        if message.type == "note_on" and message.velocity
    ]
    if not hits:
        raise NotewrightError(f"{path}: has no notes")
    return hits


def draw_kit(fonts: Sequence[Path], hits: Sequence[Path], rng: np.random.Generator) -> Kit:
    """Draw a SoundFont's kit or a choice of recorded hits, and tune and balance each drum at random."""
    kits = [(font, kit) for font in fonts for kit in soundfonts.drum_kits(font)]
    if not kits and not hits:
        raise NotewrightError("drums need a SoundFont with a drum kit, or recorded hits")
    preset = pick(rng, kits) if kits and (not hits or rng.random() < 0.5) else None

    @cache
    def sound(key: int) -> np.ndarray:
        if preset:
            samples = soundfonts.drum_hit(*preset, key)
        else:
            words = next((set(words) for keys, words in _WORDS.items() if key in keys), set())
            samples = _recorded(pick(rng, [hit for hit in hits if words & {*hit.stem.split("_")}] or hits))
        tuned = soxr.resample(samples, TONE_RATE * 2 ** rng.uniform(-0.3, 0.3), TONE_RATE, "LQ")
        return tuned * np.minimum(np.linspace(5, 0, len(tuned), dtype=np.float32), 1) * rng.uniform(0.4, 1)

    return sound


def play_drums(hits: Sequence[Hit], kit: Kit, duration_s: float) -> np.ndarray:
    """Render hits at `TONE_RATE`, scaled to a peak of 0.5."""
    track = np.zeros(round(duration_s * TONE_RATE), np.float32)
    for time_s, key, velocity in hits:
        if 0 <= time_s < duration_s:
            target = track[round(time_s * TONE_RATE) :][: len(kit(key))]
            target += kit(key)[: len(target)] * (velocity / 127) ** 1.5
    return track * (0.5 / max(float(np.abs(track).max()), 1e-6))


@cache
def _recorded(path: Path) -> np.ndarray:
    return Audio.from_file(path).samples(TONE_RATE)[: 2 * TONE_RATE]


def _no_notes() -> Labels:
    return Labels(notes=Notes())
