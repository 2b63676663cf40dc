"""Decoded audio and parsed labels on disk, so that a crop costs one small read however large the corpus."""

import hashlib
import os
import sys
from dataclasses import astuple, dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
from filelock import FileLock

from datamodules.corpora.base import Recording, Stem
from notewright.files import atomic_path
from notewright.types import (
    Beats,
    Chord,
    Labels,
    Meter,
    MultiPitch,
    Note,
    Notes,
    PitchTrack,
    Score,
    ScoreEvent,
)

# Raise it when a change to the readers makes cached files stale.
_VERSION = 2
SAMPLE = np.dtype("<f2")
# The pitch under which a score's rest is stored.
_REST = -1


def default_cache_dir() -> Path:
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("NOTEWRIGHT_CACHE") or home / "notewright")


@dataclass(frozen=True)
class CachedRecording:
    """A recording at one sample rate. Its files are written on first use, by one process only."""

    recording: Recording
    key: str
    sample_rate: int
    folder: Path
    stem: Stem = "mix"
    """The stem that is read unless another is asked for."""

    @classmethod
    def of(cls, recording: Recording, sample_rate: int, folder: Path, stem: Stem) -> "CachedRecording":
        identity = f"{_VERSION}|{recording.name}|{recording.fingerprint()}".encode(errors="surrogateescape")
        return cls(recording, hashlib.sha256(identity).hexdigest()[:32], sample_rate, folder, stem)

    @property
    def identity(self) -> tuple[str, Stem, int]:
        """All that decides what `read` and `labels` return."""
        return self.key, self.stem, self.sample_rate

    def length(self, stem: Stem | None = None) -> int:
        """Return the number of samples."""
        return self._audio_path(stem).stat().st_size // SAMPLE.itemsize

    def read(self, start: int = 0, length: int | None = None, stem: Stem | None = None) -> np.ndarray:
        """Return float32 samples, with zeros wherever the range lies outside the recording."""
        length = self.length(stem) - start if length is None else length
        samples = np.zeros(length, np.float32)
        before = min(max(-start, 0), length)
        offset = max(start, 0) * SAMPLE.itemsize
        with self._audio_path(stem).open("rb") as file:
            file.seek(offset)
            found = np.frombuffer(file.read((length - before) * SAMPLE.itemsize), SAMPLE)
        samples[before : before + len(found)] = found
        return samples

    def labels(self) -> Labels:
        path = self._labels_path
        if not path.exists():
            with atomic_path(path) as partial:
                np.savez(partial, allow_pickle=False, **_label_arrays(self.recording.labels()))
        return _read_labels(path)

    def is_stored(self) -> bool:
        return self._stem_path(self.stem).exists() and self._labels_path.exists()

    @property
    def _labels_path(self) -> Path:
        return self.folder / f"{self.key}.npz"

    def _stem_path(self, stem: Stem) -> Path:
        return self.folder / f"{self.key}-{stem}-{self.sample_rate}.f16"

    def _audio_path(self, stem: Stem | None) -> Path:
        stem = stem or self.stem
        path = self._stem_path(stem)
        if not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(path.with_suffix(".lock")):
                if not path.exists():
                    with atomic_path(path) as partial, partial.open("wb") as file:
                        for block in self.recording.audio(stem).blocks(self.sample_rate):
                            file.write(block.astype(SAMPLE).tobytes())
        return path


def _label_arrays(labels: Labels) -> dict[str, np.ndarray]:
    arrays = {}
    if (notes := labels.notes) is not None:
        arrays["notes"] = np.stack([notes.onset_s, notes.offset_s, notes.pitch_midi, notes.velocity], axis=1)
        if any(notes.part):
            arrays["parts"] = notes.part.astype(str)
    if (chords := labels.chords) is not None:
        arrays["chord_times"] = np.array([(chord.onset_s, chord.offset_s) for chord in chords])
        arrays["chords"] = np.array([chord.label for chord in chords], str)
    for name, track in ("f0", labels.f0), ("multipitch", labels.multipitch):
        if track is not None:
            arrays[name] = np.stack([track.time_s, track.frequency_hz])
    if (score := labels.score) is not None:
        events = [(_REST if e.pitch_midi is None else e.pitch_midi, e.sixteenths) for e in score.events]
        tempo_bpm, time_signature, first_downbeat_s, beats_s, bar_beats = astuple(score.meter)
        arrays["events"] = np.array(events, np.int64)
        arrays["meter"] = np.array([tempo_bpm, *time_signature, first_downbeat_s])
        arrays |= {"meter_beats_s": np.array(beats_s), "meter_bar_beats": np.array(bar_beats, np.int64)}
    if (beats := labels.beats) is not None:
        arrays["beats"], arrays["places"] = beats.time_s, beats.place
    return arrays


@lru_cache(maxsize=2048)
def _read_labels(path: Path) -> Labels:
    with np.load(path) as file:
        arrays = dict(file)
    notes = score = chords = None
    if "notes" in arrays:
        parts = arrays["parts"].tolist() if "parts" in arrays else [""] * len(arrays["notes"])
        rows = zip(arrays["notes"].tolist(), map(sys.intern, parts), strict=True)
        notes = Notes(Note(on, off, pitch, int(level), part=part) for (on, off, pitch, level), part in rows)
    if "chords" in arrays:
        spans = zip(arrays["chord_times"].tolist(), arrays["chords"].tolist(), strict=True)
        chords = tuple(Chord(onset_s, offset_s, label) for (onset_s, offset_s), label in spans)
    if "events" in arrays:
        tempo_bpm, beats, unit, first_downbeat_s = arrays["meter"].tolist()
        events = (ScoreEvent(None if p == _REST else p, length) for p, length in arrays["events"].tolist())
        changes = (tuple(np.ravel(arrays.get(f"meter_{n}", ())).tolist()) for n in ("beats_s", "bar_beats"))
        score = Score(tuple(events), Meter(tempo_bpm, (int(beats), int(unit)), first_downbeat_s, *changes))
    return Labels(
        notes=notes,
        f0=PitchTrack(*arrays["f0"]) if "f0" in arrays else None,
        multipitch=MultiPitch(*arrays["multipitch"]) if "multipitch" in arrays else None,
        score=score,
        beats=Beats(arrays["beats"], arrays["places"]) if "beats" in arrays else None,
        chords=chords,
    )
