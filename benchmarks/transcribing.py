"""Times whole processes that turn audio into MIDI."""

import tempfile
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.costs import comparison, in_turns
from benchmarks.material import known_notes, music, write_looped
from benchmarks.systems import Notewright, System
from notewright.types import Notes

_CD_RATE, _VIDEO_RATE = 44_100, 48_000
# A note counts as found if one of its pitch starts this near to it.
_FURTHEST_MATCH_S = 0.3


def beside_peers(
    ours: Sequence[Notewright],
    peers: Sequence[System],
    audio: Path | None,
    lengths_s: Sequence[float],
    repeats: int,
    folder: Path,
) -> Iterator[str]:
    """Yield a comparison for each length of audio. All the systems run in every round, on the same audio."""
    samples, systems = music(audio, ours[0].model, _CD_RATE), [*ours, *peers]
    for index, length_s in enumerate(sorted(lengths_s)):
        path = write_looped(folder / "music.wav", samples, _CD_RATE, length_s)
        sides = [partial(system.cost, path) for system in systems]
        if index == 0:
            # Not counted: a first run compiles code and fills the disk cache.
            in_turns(sides, repeats=1)
        names = [system.name for system in systems]
        yield comparison(f"transcribe {length_s:g} s", names, in_turns(sides, repeats), len(ours))


def long_recording(ours: Notewright, minutes: float, repeats: int, folder: Path) -> Iterator[str]:
    """Compare one passage repeated 60 times with 6 times, and the first repeat's onsets with the last's."""
    samples, notes = known_notes(minutes, _VIDEO_RATE)
    passage_s = len(samples) / _VIDEO_RATE
    short, long = (
        write_looped(folder / f"{times}.wav", samples, _VIDEO_RATE, times * passage_s, channels=2)
        for times in (6, 60)
    )
    ours.cost(short)
    pairs = in_turns([partial(ours.cost, short), partial(ours.cost, long)], repeats)
    yield comparison(f"48 kHz stereo with {ours.model}", (f"{minutes / 10:g} min", f"{minutes:g} min"), pairs)
    with tempfile.TemporaryDirectory() as outputs:
        found = ours.estimates([long], Path(outputs))[0].notes or Notes()
    first, last = (onset_errors_s(notes, found, start_s) for start_s in (0, 59 * passage_s))
    for name, errors in ("first", first), ("last", last):
        errors_ms = 1000 * np.abs(errors[~np.isnan(errors)])
        sizes = (
            f", onset error {errors_ms.mean():.1f} ms mean, {errors_ms.max():.1f} ms most"
            if len(errors_ms)
            else ""
        )
        yield f"  {name} {passage_s:g} s: {len(errors_ms)} of {len(notes)} notes found{sizes}"
    yield f"  the note in the final half second: {'missed' if np.isnan(last[-1]) else 'found'}"


def onset_errors_s(wanted: Notes, found: Notes, start_s: float) -> np.ndarray:
    """Return how late each note of the passage at `start_s` was found, or NaN if it was not."""
    errors = np.full(len(wanted), np.nan)
    for index, note in enumerate(wanted):
        lags = found.onset_s[np.abs(found.pitch_midi - note.pitch_midi) <= 0.5] - start_s - note.onset_s
        if len(lags) and np.abs(lags).min() <= _FURTHEST_MATCH_S:
            errors[index] = lags[np.abs(lags).argmin()]
    return errors
