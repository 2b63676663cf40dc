"""Instruments made of recorded single notes."""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from datamodules.corpora.base import stable_hash
from datamodules.generated.rendered.families import FAMILIES, Instrument
from datamodules.generated.rendered.measured_tones import TONE_RATE, MeasuredTone, sounding_octave
from notewright.audio import AUDIO_SUFFIXES, Audio
from notewright.errors import NotewrightError
from notewright.files import visible_files

# Only this much of a recorded note is used.
_LONGEST_S = 8
# A recorded note is transposed by at most this.
_FURTHEST_SEMITONES = 7
# An instrument's range reaches this far beyond its lowest and highest recorded notes.
_BEYOND_SAMPLES_SEMITONES = 4
# The velocity that a word in a file's name stands for.
_DYNAMICS = {"pp": 35, "p": 50, "soft": 50, "mp": 65, "mf": 80, "f": 100, "loud": 100, "ff": 115}
# The first family with a word in the folder's name is taken.
_FAMILY_WORDS = {
    "winds": ("sax", "flute", "clarinet", "oboe", "bassoon", "recorder"),
    "brass": ("horn", "trumpet", "trombone", "tuba"),
    "strings": ("violin", "viola", "cello", "contrabass", "section"),
    "mallets": ("marimba", "vibraphone", "kalimba", "xylophone"),
    "plucked": ("harp", "banjo", "mandolin", "ukulele"),
}


@lru_cache(maxsize=32)
def _tones(paths: tuple[Path, ...]) -> list[tuple[Path, MeasuredTone]]:
    """Measure an instrument's recorded notes, and keep those that have the pitch in their name."""
    notes = [
        (Audio.from_file(path).samples(TONE_RATE)[: _LONGEST_S * TONE_RATE], _named_key(path))
        for path in paths
    ]
    # Libraries disagree on the octave of middle C, and basses are written an octave up.
    octave = sounding_octave(notes)
    measured = zip(
        paths, (MeasuredTone.measure(samples, key + octave) for samples, key in notes), strict=True
    )
    if tones := [(path, tone) for path, tone in measured if tone]:
        return tones
    raise NotewrightError(f"{paths[0].parent}: no note sounds at the pitch that its name gives")


@dataclass(frozen=True)
class Sampled(Instrument):
    """An instrument that plays the recorded note nearest in pitch and dynamics."""

    paths: tuple[Path, ...]

    def tone(self, key: int, velocity: int, duration_s: float) -> MeasuredTone | None:
        def distance(path: Path, tone: MeasuredTone) -> float:
            words = re.split(r"[^a-z]+", path.stem)
            played = next((_DYNAMICS[word] for word in words if word in _DYNAMICS), velocity)
            among_equals = stable_hash(f"{path.name}|{key}|{velocity}") % 100 / 100
            return abs(tone.pitch_midi - key) + abs(played - velocity) / 15 + among_equals

        tones = _tones(self.paths)
        near = [(path, tone) for path, tone in tones if abs(tone.pitch_midi - key) <= _FURTHEST_SEMITONES]
        return min(near, key=lambda pair: distance(*pair))[1] if near else None


def sampled_instruments(folder: Path) -> list[Sampled]:
    """Return an instrument for each folder of notes."""
    by_folder: dict[Path, list[Path]] = {}
    for path in visible_files(folder):
        if path.suffix.lower() in AUDIO_SUFFIXES:
            by_folder.setdefault(path.parent, []).append(path)
    instruments = []
    for parent, paths in by_folder.items():
        keys = [_named_key(path) for path in paths]
        name = parent.relative_to(folder).as_posix()
        family = _family(name, parent)
        low, high = min(keys) - _BEYOND_SAMPLES_SEMITONES, max(keys) + _BEYOND_SAMPLES_SEMITONES
        instruments.append(Sampled(name, family, (max(low, 21), min(high, 108)), 1.0, None, tuple(paths)))
    return instruments


def _named_key(path: Path) -> int:
    digits = re.match(r"\d{3}", path.name)
    if not digits or not 21 <= int(digits[0]) <= 108:
        raise NotewrightError(f"{path}: the name must start with a MIDI pitch from 021 to 108")
    return int(digits[0])


def _family(name: str, folder: Path) -> str:
    for family, words in [*_FAMILY_WORDS.items(), *((family, (family,)) for family in FAMILIES)]:
        if any(word in name.lower() for word in words):
            return family
    raise NotewrightError(
        f"{folder}: put the instrument's family in the folder's name: {', '.join(FAMILIES)}"
    )
