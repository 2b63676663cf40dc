"""Measures how much onset + pitch F1 is lost to another tuning, to drums and to effects."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
import soxr

from benchmarks.accuracy import labelled_corpora
from benchmarks.systems import System
from notewright.audio import Audio
from notewright.dsp.tuning import STANDARD_HZ
from notewright.metrics.notes import note_f1
from notewright.types import Note, Notes

_RATE = 44_100
# The echo's delay, and the level of each repeat relative to the one before.
_ECHO_S, _FEEDBACK = 0.3, 0.35
# The gain before the overdrive's tanh, for audio with a peak of 1.
_DRIVE = 20

Change = Callable[[np.ndarray, int], np.ndarray]
"""Alters a recording, given with its number. A change of length is taken as a change of speed."""


def under_conditions(
    systems: Sequence[System], folders: Sequence[Path], drums: Sequence[Path]
) -> Iterator[str]:
    changes: dict[str, Change] = {
        "clean": lambda samples, _: samples,
        **{f"A={hz}": partial(_retuned, hz) for hz in (432, 450)},
        **({"drums": partial(_with_drums, drums)} if drums else {}),
        "echo": _with_echo,
        "overdrive": lambda samples, _: np.tanh(_DRIVE * _normalised(samples)),
    }
    yield f"{'Onset + pitch F1 of the keys, %':<42}" + "".join(f"{name:>10}" for name in changes)
    for title, corpus in labelled_corpora(folders):
        takes = [(path, labels.notes) for path, labels in corpus if labels.notes is not None]
        table = [_scores(systems, takes, change) for change in changes.values()] if takes else []
        for system, scores in zip(systems, np.transpose(table), strict=False):
            yield f"  {title:<22} {system.name:<17}" + "".join(f"{100 * each:>10.1f}" for each in scores)


def _scores(systems: Sequence[System], takes: Sequence[tuple[Path, Notes]], change: Change) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        paths, wanted, means = [], [], []
        for number, (path, notes) in enumerate(takes):
            samples = Audio.from_file(path).samples(_RATE)
            changed = change(samples, number)
            paths.append(Path(folder, f"{number}.wav"))
            soundfile.write(paths[-1], _normalised(changed), _RATE, "FLOAT")
            wanted.append(_keys(notes, len(changed) / len(samples)))
        for system in systems:
            found = system.estimates(paths, Path(tempfile.mkdtemp(dir=folder)))
            pairs = zip(wanted, (_keys(each.notes or Notes()) for each in found), strict=True)
            means.append(float(np.mean([note_f1(*pair, "onset_pitch") for pair in pairs])))
    return means


def _keys(notes: Notes, stretch: float = 1.0) -> Notes:
    """Return the notes rounded to MIDI keys, with their times multiplied by `stretch`."""
    return Notes(
        Note(stretch * each.onset_s, stretch * each.offset_s, round(each.pitch_midi)) for each in notes
    )


def _retuned(hz: float, samples: np.ndarray, _: int) -> np.ndarray:
    return soxr.resample(samples, _RATE * hz / STANDARD_HZ, _RATE)


def _with_drums(paths: Sequence[Path], samples: np.ndarray, number: int) -> np.ndarray:
    drums = np.resize(Audio.from_file(paths[number % len(paths)]).samples(_RATE), len(samples))
    return samples + drums * samples.std() / max(float(drums.std()), 1e-9)


def _with_echo(samples: np.ndarray, _: int) -> np.ndarray:
    echoed, delay = samples.copy(), round(_ECHO_S * _RATE)
    for start in range(delay, len(samples), delay):
        block = echoed[start : start + delay]
        block += _FEEDBACK * echoed[start - delay :][: len(block)]
    return echoed


def _normalised(samples: np.ndarray) -> np.ndarray:
    return samples / max(float(np.abs(samples).max()), 1e-9)
