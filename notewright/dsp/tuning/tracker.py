"""Follows a recording's tuning as its samples arrive, holding about a minute of them."""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from notewright.chunking import regrouped
from notewright.dsp.tuning import STANDARD_HZ, tuning_hz
from notewright.dsp.tuning.curve import TuningCurve
from notewright.dsp.tuning.evidence import EVIDENCE, step_samples, tuning_evidence
from notewright.dsp.tuning.path import best_path

# The tuning is settled for a section of this many steps (30 s) at a time, on its own evidence, that of the
# next section, and that of the second figure's steps before it.
_SECTION_STEPS, _BEHIND_STEPS = 32, 16
# Smaller changes are ignored, so that a steady piece has one tuning, and one near 440 Hz is left untouched.
_NEGLIGIBLE_SEMITONES = 0.09
# But the tuning is followed step by step where it drifts this far within this many steps either way.
_DRIFT_SEMITONES, _DRIFT_STEPS = 0.21, 6


class TuningTracker:
    """Settles the tuning of each step from evidence that arrives in sections."""

    def __init__(self) -> None:
        self._evidence = np.zeros(0, EVIDENCE)
        self._settled = 0  # How many steps of `_evidence` are only context.
        self._exact: float | None = None
        self._reported = 0.0

    def add(self, evidence: np.ndarray) -> None:
        self._evidence = np.concatenate([self._evidence, evidence])

    def settle(self, count: int) -> list[float]:
        """Return the A4 in Hz of the next `count` steps, in the light of all the evidence so far."""
        path = best_path(self._evidence, self._settled, self._exact)
        found = []
        for step, semitones in enumerate(path[:count]):
            if _is_drifting(path[max(step - _DRIFT_STEPS, 0) : step + _DRIFT_STEPS + 1]):
                self._reported = float(semitones)
            elif abs(semitones - self._reported) > _NEGLIGIBLE_SEMITONES or (
                step == 0 and self._exact is None
            ):
                self._reported = _plateau(path[step:])
            found.append(round(tuning_hz(self._reported), 1))
        self._exact = float(path[count - 1])
        dropped = max(self._settled + count - _BEHIND_STEPS, 0)
        self._evidence, self._settled = self._evidence[dropped:], self._settled + count - dropped
        return found


def tuned_sections(
    blocks: Iterable[np.ndarray], sample_rate: int, given_hz: float | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray, list[float]]]:
    """Yield each section of the samples, the section that follows it, and the A4 of each of its steps.

    With `given_hz`, nothing is estimated.
    """
    tracker, section, step = TuningTracker(), np.zeros(0, np.float32), step_samples(sample_rate)
    for following in chain(regrouped(blocks, _SECTION_STEPS * step), [section]):
        if len(following) and given_hz is None:
            tracker.add(tuning_evidence(following, sample_rate))
        if steps := -(-len(section) // step):
            yield section, following, tracker.settle(steps) if given_hz is None else [given_hz] * steps
        section = following


class TuningTap:
    """Passes a stream of mono blocks on unchanged, and notes its tuning on the way."""

    def __init__(self, blocks: Iterable[np.ndarray], sample_rate: int) -> None:
        self._blocks, self._rate, self._tunings = blocks, sample_rate, list[float]()

    def __iter__(self) -> Iterator[np.ndarray]:
        for section, _, tunings in tuned_sections(self._blocks, self._rate):
            self._tunings += tunings
            yield section

    def curve(self) -> TuningCurve:
        """Return the tuning of the samples that have passed."""
        tunings = np.array(self._tunings or [STANDARD_HZ])
        return TuningCurve(np.arange(len(tunings)) * step_samples(self._rate) / self._rate, tunings)


def _is_drifting(path: np.ndarray) -> bool:
    """Tell whether a stretch of the path moves fast, but not by a jump."""
    return abs(path[-1] - path[0]) > _DRIFT_SEMITONES and np.abs(np.diff(path)).max() <= _NEGLIGIBLE_SEMITONES


def _plateau(path: np.ndarray) -> float:
    """Return the mean of the path for as long as it stays near its start, or 0 if that is near 440 Hz."""
    has_left = np.append(np.abs(path - path[0]) > _NEGLIGIBLE_SEMITONES, True)
    mean = float(path[: has_left.argmax()].mean())
    return mean if abs(mean) > _NEGLIGIBLE_SEMITONES else 0.0
