"""A tuning that may change during a recording, in the form in which files store it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from notewright.types import STANDARD_HZ, Notes


@dataclass(frozen=True, eq=False)
class TuningCurve:
    """The A4 that holds from each of some rising times. The first also holds before its time."""

    time_s: np.ndarray
    tuning_hz: np.ndarray

    @classmethod
    def steady(cls, tuning_hz: float) -> TuningCurve:
        return cls(np.zeros(1), np.array([tuning_hz], float))

    @classmethod
    def of(cls, notes: Notes) -> TuningCurve:
        """Return the notes' tuning. It changes midway between two onsets, so that notes can be nudged."""
        if not len(notes):
            return cls.steady(STANDARD_HZ)
        changes = np.flatnonzero(np.diff(notes.tuning_hz))
        midway_s = (notes.onset_s[changes] + notes.onset_s[changes + 1]) / 2
        return cls(np.append(0.0, midway_s), notes.tuning_hz[np.append(0, changes + 1)])

    def at(self, time_s: np.ndarray) -> np.ndarray:
        return self.tuning_hz[np.searchsorted(self.time_s[1:], time_s, "right")]

    def applied(self, notes: Notes, keep_sound: bool = False) -> Notes:
        """Give each note the tuning at its onset, as `Notes.in_tuning` does."""
        return notes.in_tuning(self.at(notes.onset_s), keep_sound)
