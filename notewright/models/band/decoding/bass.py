"""From the bass's pitch and onsets, frame by frame, to one line of notes."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from notewright.models.band.decoding.frames import by_frame, peaks, times_s
from notewright.models.band.settings import BASS_PITCHES, LOWEST_MIDI, BandDecoderSettings
from notewright.parts import BASS
from notewright.sheets.paths import runs, steady_path
from notewright.types import Activations, Note

_SHORTEST_FRAMES = 3  # 70 ms.
_FAINT_ONSET = 0.1
"""An onset of this probability is enough to say when a new pitch begins."""


def bass_notes(activations: Activations, decoder: BandDecoderSettings) -> Iterator[Note]:
    """Follow the likeliest pitch, start each one at its onset, and split it where it is struck again."""
    costs = -np.log(by_frame(activations, "bass").astype(np.float32) + 1e-4)
    costs[:, BASS_PITCHES] += decoder.bass_rest_cost
    path, onset = steady_path(costs, decoder.bass_change_cost), by_frame(activations, "bass_onset")
    frames, positions = peaks(onset, min(_FAINT_ONSET, decoder.bass_onset_threshold), 2)
    strokes = positions[onset[frames] >= decoder.bass_onset_threshold]
    pieces: list[tuple[float, float, int]] = []
    spans = [(first, end) for first, end in runs(path) if path[first] != BASS_PITCHES]
    starts = [_nearest(positions, max(first - 0.5, 0)) for first, _ in spans]
    for (first, end), start, following in zip(spans, starts, [*starts[1:], np.inf], strict=False):
        stop = min(end - 0.5, following)
        if stop - start < _SHORTEST_FRAMES:
            continue
        again = strokes[slice(*np.searchsorted(strokes, [start + _SHORTEST_FRAMES, stop - _SHORTEST_FRAMES]))]
        pieces += [(*edges, LOWEST_MIDI + path[first]) for edges in pairwise([start, *again.tolist(), stop])]
    rows = np.reshape(pieces, (-1, 3))
    rows[:, :2] = times_s(activations, "bass", rows[:, :2])
    tunings_hz = activations["tuning_hz"][np.searchsorted(activations["time_s"], rows[:, 0], "right") - 1]
    for (onset_s, offset_s, pitch), tuning_hz in zip(rows.tolist(), tunings_hz.tolist(), strict=True):
        yield Note(onset_s, offset_s, pitch, part=BASS, tuning_hz=tuning_hz)


def _nearest(positions: np.ndarray, frame: float) -> float:
    """Return the onset nearest to a frame, or the frame if none is near."""
    near = positions[slice(*np.searchsorted(positions, [frame - _SHORTEST_FRAMES, frame + _SHORTEST_FRAMES]))]
    return float(near[np.abs(near - frame).argmin()]) if len(near) else frame
