"""Made-up pieces, and performances of them whose true times are known."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import notewright
from notewright import Meter, Note, Notes

RATE = 16000
SCALE = np.array([0, 2, 4, 5, 7, 9, 11])


def compose(seed, bars):
    """A tune in eighths and quarters over a bass in halves, as rows of (beat, length, pitch)."""
    rng, rows, degree = np.random.default_rng(seed), [], 38
    for beat in range(4 * bars):
        if beat % 2 == 0:
            rows.append((beat, 2, 43 + rng.choice(SCALE)))
        for start, length in ((0, 1),) if rng.random() < 0.5 else ((0, 0.5), (0.5, 0.5)):
            degree = int(np.clip(degree + rng.choice([-3, -2, -1, 1, 2, 3]), 35, 45))
            rows.append((beat + start, length, 7 + 12 * (degree // 7) + SCALE[degree % 7]))
    return np.array(rows, float)


@dataclass
class Performance:
    samples: np.ndarray
    notes: Notes
    beats_s: np.ndarray

    def save(self, path):
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, self.samples, RATE)
        return path


def perform(rows, bars, semitones=0, start_s=0.5, beat_s=0.42):
    """Play the given bars (from 0) in that order, with rubato, on a plucked tone."""
    count = 4 * len(bars)
    beats_s = start_s + np.cumsum([0, *(beat_s * (1 + 0.2 * np.sin(np.arange(count) / 2.5)))])
    notes = []
    for position, bar in enumerate(bars):
        for start, length, pitch in rows[rows[:, 0] // 4 == bar]:
            at = start + 4 * (position - bar)
            notes.append(
                Note(*np.interp([at, at + 0.9 * length], range(count + 1), beats_s), pitch + semitones)
            )
    samples = np.zeros(round((beats_s[-1] + 1) * RATE), np.float32)
    for note in notes:
        age_s = np.arange(round((note.offset_s - note.onset_s) * RATE)) / RATE
        hz = 440 * 2 ** ((note.pitch_midi - 69) / 12)
        tone = sum(np.sin(2 * np.pi * k * hz * age_s) * np.exp(-k * age_s) / k for k in range(1, 5))
        first = round(note.onset_s * RATE)
        samples[first : first + len(age_s)] += (
            0.15 * tone * np.minimum(1, 100 * np.minimum(age_s, age_s[::-1]))
        )
    return Performance(samples, Notes(notes), beats_s[:-1])


def write_score(path, rows, tempo_bpm=80):
    """Write MIDI or MusicXML at one tempo."""
    quarter_s = 60 / tempo_bpm
    notes = Notes(
        Note(start * quarter_s, (start + length) * quarter_s, pitch) for start, length, pitch in rows
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    write = notewright.write_midi if path.suffix == ".mid" else notewright.write_musicxml
    write(path, notes, Meter(tempo_bpm))
    return path


@pytest.fixture(scope="session")
def music():
    """The functions above, and the rate of their audio."""
    return SimpleNamespace(compose=compose, perform=perform, write_score=write_score, rate=RATE)
