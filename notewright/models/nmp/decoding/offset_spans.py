"""Finds where notes start and end, for a network that also gives an offset map. The bundled NMP uses this.

A note starts at a peak of the onset map, or where the note map is high for long without one. It ends where
the note and offset maps agree best. Unlike the paper's decoder, this one lets neighbouring keys sound
together, and no decision looks further than a few seconds.

Checkpoints do not store the constants below, so changing one changes the notes of every stored hourglass
model. To try another value, make it a field of `NmpDecoderSettings` whose default is the value here. The two
`_GHOST` values were chosen on validation data together with the bundled thresholds. The others were set
while the decoder was written, and no search for them is on record. A frame is 11.6 ms.
"""

import numpy as np

from notewright.models.nmp.decoding.cells import around
from notewright.models.nmp.decoding.paper_spans import Span
from notewright.models.nmp.decoding.soft_repeats import soft_repeats
from notewright.models.nmp.settings import NmpDecoderSettings
from notewright.types import Activations

# A pitch between two keys splits its onset between them. The stronger key gets this share of the other's.
_NEIGHBOUR_SHARE = 0.5
# An onset beside a stronger one, a semitone away, must reach this to be a note of its own.
_WEAKER_NEIGHBOUR_THRESHOLD = 0.6
# A key already sounds, so that `restrike_threshold` applies, if its note map is above this value...
_SOUNDING_THRESHOLD = 0.5
# ...at the onset and in this many frames before it.
_SOUNDING_FRAMES = 4
# The note map may pass its threshold this long after an onset, and still belong to it.
_LATE_FRAMES = 4
# A note without an onset needs the note map to reach this value...
_HELD_THRESHOLD = 0.7
# ...in this many frames...
_HELD_FRAMES = 16
# ...within this many of its start, which is the slowest swell that is found.
_SWELL_FRAMES = 200
# In choosing a note's end, an offset of probability 1 counts as much as this many frames of the note map.
_OFFSET_WEIGHT = 8.0
# A frame speaks for a longer note if its note map is above this share of the note's peak, and else against.
_RELEASE_SHARE = 0.4
# A note may end this long after its note map has fallen below the threshold.
_OVERHANG_FRAMES = 4
# An onset moves to the onset map's centre of mass within this many frames either side of its peak.
_PEAK_FRAMES = 6
# A ghost note, such as an overtone, hovers just above `frame_threshold`. So a note's mean activation must be
# this many times that threshold (or `_HELD_THRESHOLD`, if that is less)...
_GHOST_FACTOR = 1.5
# ...over at most this many frames from its start, since a true note may fade later.
_GHOST_FRAMES = 60
# Whoever raises `onset_threshold` this far wants fewer notes, so soft repeats are then not sought.
_STRICT_ONSET_THRESHOLD = 0.5


def find_spans(maps: Activations, decoder: NmpDecoderSettings) -> list[Span]:
    """Return the span of every note, key by key."""
    frames, pitches = _onsets(maps["onset"], maps["note"], decoder)
    if "level_db" in maps and decoder.onset_threshold < _STRICT_ONSET_THRESHOLD:
        frames, pitches = np.concatenate([(frames, pitches), soft_repeats(maps, frames, pitches)], axis=1)
    spans = []
    for pitch in range(*decoder.pitch_bins):
        activity = np.ascontiguousarray(maps["note"][:, pitch])
        starts, ends = _runs(activity >= decoder.frame_threshold, decoder.gap_frames)
        if not len(starts):
            continue
        struck = _centred(maps["onset"], np.sort(frames[pitches == pitch]), pitch)
        onsets = np.union1d(struck, _starts_without_onset(activity, starts, ends, struck, decoder))
        runs = np.searchsorted(starts, onsets + _LATE_FRAMES, "right") - 1
        limits = np.minimum(ends[runs] + _OVERHANG_FRAMES, np.append(onsets[1:], len(activity) - 1))
        sounding = (runs >= 0) & (np.minimum(ends[runs], limits) - onsets > decoder.shortest_frames)
        for start, limit in zip(onsets[sounding].tolist(), limits[sounding].tolist(), strict=True):
            length = _note_length(
                activity[start : limit + 1], maps["offset"][start : limit + 1, pitch], decoder
            )
            mean = activity[start : start + min(length, _GHOST_FRAMES)].mean()
            if decoder.melodia_trick or mean >= min(_GHOST_FACTOR * decoder.frame_threshold, _HELD_THRESHOLD):
                spans.append((start, start + length, pitch))
    return spans


def _onsets(
    onset: np.ndarray, note: np.ndarray, decoder: NmpDecoderSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Pick the peaks of the onset map. Return their frames and pitch bins, in order of time."""
    frames, pitches = np.nonzero(onset >= decoder.onset_threshold / (1 + _NEIGHBOUR_SHARE))
    strength, reach = onset[frames, pitches], max(decoder.onset_spacing_frames, 1)
    before, after = (around(onset, frames, pitches, range(*each)) for each in ((-reach, 0), (1, reach + 1)))
    is_peak = (strength > before.max(axis=1)) & (strength >= after.max(axis=1))
    frames, pitches, strength = frames[is_peak], pitches[is_peak], strength[is_peak]
    beside = np.maximum(
        *(around(onset, frames, pitches + step, range(-reach, reach + 1)) for step in (-1, 1))
    )
    neighbour = beside.max(axis=1)
    shared = strength + _NEIGHBOUR_SHARE * neighbour
    is_sounding = around(note, frames, pitches, range(-_SOUNDING_FRAMES, 1)).min(axis=1) > _SOUNDING_THRESHOLD
    needed = np.maximum(decoder.onset_threshold, is_sounding * decoder.restrike_threshold)
    stands_alone = strength >= np.maximum(needed, _WEAKER_NEIGHBOUR_THRESHOLD)
    kept = np.where(strength >= neighbour, shared >= needed, stands_alone)
    return frames[kept], pitches[kept]


def _centred(onset: np.ndarray, frames: np.ndarray, pitch: int) -> np.ndarray:
    """Move each onset of one key to its peak's centre of mass, which is truer than a broad peak's top."""
    steps = range(-_PEAK_FRAMES, _PEAK_FRAMES + 1)
    gaps = np.diff(frames, prepend=-np.inf, append=np.inf)
    is_own = np.abs(steps) < np.minimum(gaps[:-1], gaps[1:])[:, None] / 2
    mass = around(onset, frames, np.full(len(frames), pitch), steps) ** 2 * is_own
    return frames + np.rint(mass @ steps / mass.sum(axis=1)).astype(int)


def _runs(active: np.ndarray, gap_frames: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the starts and ends of the runs of active frames, bridging gaps shorter than `gap_frames`."""
    frames = np.flatnonzero(active)
    breaks = np.flatnonzero(np.diff(frames) > gap_frames)
    return np.append(frames[:1], frames[breaks + 1]), np.append(frames[breaks], frames[-1:]) + 1


def _starts_without_onset(
    activity: np.ndarray,
    starts: np.ndarray,
    ends: np.ndarray,
    struck: np.ndarray,
    decoder: NmpDecoderSettings,
) -> np.ndarray:
    """Return the starts of the runs that are held before any onset comes, such as swells and slides."""
    held, needed = _HELD_THRESHOLD, max(_HELD_FRAMES, decoder.shortest_frames)
    if decoder.melodia_trick:
        held, needed = decoder.frame_threshold, max(2 * _LATE_FRAMES, decoder.shortest_frames)
    first_onsets = np.append(struck, len(activity))[np.searchsorted(struck, starts - _LATE_FRAMES)]
    limits = np.minimum(np.minimum(ends, first_onsets), starts + _SWELL_FRAMES)
    strong = np.flatnonzero(activity >= held)
    return starts[np.searchsorted(strong, limits) - np.searchsorted(strong, starts) >= needed]


def _note_length(activity: np.ndarray, offset: np.ndarray, decoder: NmpDecoderSettings) -> int:
    """Return the note's length in frames, such that its last frame best fits the note and offset maps."""
    score = np.cumsum(activity - _RELEASE_SHARE * activity.max()) + _OFFSET_WEIGHT * offset
    shortest = decoder.shortest_frames + 1
    return min(shortest + int(score[shortest:].argmax()) + 1, len(score) - 1)
