"""Where notes start and end, for a network that also gives offsets.

Unlike the paper's decoder it lets neighbouring keys sound together, and looks at no more than a few seconds.
"""

import numpy as np

from notewright.models.nmp.decoding.paper_spans import Span
from notewright.models.nmp.settings import NmpDecoderSettings
from notewright.types import Activations

_SHARED = 0.5
_CLASH = 0.6
_SOUNDING_FRAMES = 4
_SOUNDING = 0.5
_LATE_FRAMES = 4
_HELD, _HELD_FRAMES, _SWELL_FRAMES = 0.7, 16, 200
_OFFSET_WEIGHT = 8.0
_RELEASE = 0.4
_PAST_FRAMES = 4
_PEAK_FRAMES = 6
_BODY, _BODY_FRAMES = 1.5, 60


def find_spans(maps: Activations, decoder: NmpDecoderSettings) -> list[Span]:
    frames, pitches = _onsets(maps["onset"], maps["note"], decoder)
    spans = []
    for pitch in range(*decoder.pitch_bins):
        activity = np.ascontiguousarray(maps["note"][:, pitch])
        starts, ends = _runs(activity >= decoder.frame_threshold, decoder.gap_frames)
        if not len(starts):
            continue
        struck = _centred(maps["onset"], frames[pitches == pitch], pitch)
        onsets = np.union1d(struck, _unstruck(activity, starts, ends, struck, decoder))
        runs = np.searchsorted(starts, onsets + _LATE_FRAMES, "right") - 1
        limits = np.minimum(ends[runs] + _PAST_FRAMES, np.append(onsets[1:], len(activity) - 1))
        sounding = (runs >= 0) & (np.minimum(ends[runs], limits) - onsets > decoder.shortest_frames)
        for start, limit in zip(onsets[sounding].tolist(), limits[sounding].tolist(), strict=True):
            length = _length(activity[start : limit + 1], maps["offset"][start : limit + 1, pitch], decoder)
            # A ghost, such as an overtone, hovers just above the threshold.
            body = activity[start : start + min(length, _BODY_FRAMES)].mean()
            if decoder.melodia_trick or body >= min(_BODY * decoder.frame_threshold, _HELD):
                spans.append((start, start + length, pitch))
    return spans


def _onsets(
    onset: np.ndarray, note: np.ndarray, decoder: NmpDecoderSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Frames and pitch bins, in order of time. A pitch between two keys shares its onset between them."""
    frames, pitches = np.nonzero(onset >= decoder.onset_threshold / (1 + _SHARED))
    strength, reach = onset[frames, pitches], max(decoder.onset_spacing_frames, 1)
    before, after = (_around(onset, frames, pitches, range(*each)) for each in ((-reach, 0), (1, reach + 1)))
    is_peak = (strength > before.max(axis=1)) & (strength >= after.max(axis=1))
    frames, pitches, strength = frames[is_peak], pitches[is_peak], strength[is_peak]
    beside = np.maximum(
        *(_around(onset, frames, pitches + step, range(-reach, reach + 1)) for step in (-1, 1))
    )
    rival = beside.max(axis=1)
    shared = strength + _SHARED * rival
    is_sounding = _around(note, frames, pitches, range(-_SOUNDING_FRAMES, 1)).min(axis=1) > _SOUNDING
    needed = np.maximum(decoder.onset_threshold, is_sounding * decoder.restrike_threshold)
    kept = np.where(strength >= rival, shared >= needed, strength >= np.maximum(needed, _CLASH))
    return frames[kept], pitches[kept]


def _centred(onset: np.ndarray, frames: np.ndarray, pitch: int) -> np.ndarray:
    """A soft attack gives a broad peak, whose centre of mass is truer than its top."""
    steps = range(-_PEAK_FRAMES, _PEAK_FRAMES + 1)
    gaps = np.diff(frames, prepend=-np.inf, append=np.inf)
    is_own = np.abs(steps) < np.minimum(gaps[:-1], gaps[1:])[:, None] / 2
    mass = _around(onset, frames, np.full(len(frames), pitch), steps) ** 2 * is_own
    return frames + np.rint(mass @ steps / mass.sum(axis=1)).astype(int)


def _around(cells: np.ndarray, frames: np.ndarray, pitches: np.ndarray, steps: range) -> np.ndarray:
    """A row for each frame and pitch, of the cells so many steps later. Outside the map they are 0."""
    rows, columns = frames[:, None] + np.array(steps), pitches[:, None]
    near_rows, near_columns = rows.clip(0, len(cells) - 1), columns.clip(0, cells.shape[1] - 1)
    return cells[near_rows, near_columns] * ((rows == near_rows) & (columns == near_columns))


def _runs(active: np.ndarray, gap_frames: int) -> tuple[np.ndarray, np.ndarray]:
    frames = np.flatnonzero(active)
    breaks = np.flatnonzero(np.diff(frames) > gap_frames)
    return np.append(frames[:1], frames[breaks + 1]), np.append(frames[breaks], frames[-1:]) + 1


def _unstruck(
    activity: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    struck: np.ndarray,
    decoder: NmpDecoderSettings,
) -> np.ndarray:
    """The starts of the runs that are plainly held before any onset: swells, and the ends of slides."""
    held, needed = _HELD, max(_HELD_FRAMES, decoder.shortest_frames)
    if decoder.melodia_trick:
        held, needed = decoder.frame_threshold, max(2 * _LATE_FRAMES, decoder.shortest_frames)
    first_onsets = np.append(struck, len(activity))[np.searchsorted(struck, starts - _LATE_FRAMES)]
    limits = np.minimum(np.minimum(ends, first_onsets), starts + _SWELL_FRAMES)
    strong = np.flatnonzero(activity >= held)
    return starts[np.searchsorted(strong, limits) - np.searchsorted(strong, starts) >= needed]


def _length(activity: np.ndarray, offset: np.ndarray, decoder: NmpDecoderSettings) -> int:
    """Up to and with the last frame that best fits both maps."""
    merit = np.cumsum(activity - _RELEASE * activity.max()) + _OFFSET_WEIGHT * offset
    shortest = decoder.shortest_frames + 1
    return min(shortest + int(merit[shortest:].argmax()) + 1, len(merit) - 1)
