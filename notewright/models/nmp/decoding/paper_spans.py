"""Finds where notes start and end as NMP's paper does, in time linear in the recording's length.

Each onset peak, latest first, claims the active frames that follow it. With `melodia_trick`, activity that
no onset has claimed then becomes notes too, strongest first.
"""

from collections.abc import Iterator

import numpy as np

from notewright.models.nmp.settings import NmpDecoderSettings

_BLOCK_FRAMES = 2048  # Onset peaks are sought this many frames at a time. It changes no result.
_ATTACK_FRAMES = 10  # `release_ratio` is relative to the highest activation in a note's first 10 frames.
# `restrike_threshold` applies if the note map has been above 0.5 for this many frames before the onset.
_SOUNDING_FRAMES = 4
Span = tuple[int, int, int]
"""A note's first frame, end frame and pitch bin."""


def find_spans(note_map: np.ndarray, onset_map: np.ndarray, decoder: NmpDecoderSettings) -> list[Span]:
    """Return the span of every note."""
    low, high = decoder.pitch_bins
    if len(note_map) < 3 or low >= high:
        return []
    note_map, onset_map = note_map[:, low:high], onset_map[:, low:high]
    shortest = decoder.shortest_frames
    unclaimed = _Unclaimed(note_map >= decoder.frame_threshold, decoder.gap_frames)
    spans = []
    for start, pitch in reversed(_onset_peaks(note_map, onset_map, decoder)):
        if _is_spurious(note_map, onset_map, start, pitch, decoder):
            continue
        end, _ = unclaimed.scan_forwards(pitch, start + 1)
        if end - start > shortest:
            spans.append((start, end, pitch))
            unclaimed.clear(pitch, start, end)
    if decoder.melodia_trick:
        leftovers = _leftovers(note_map, unclaimed, decoder.frame_threshold)
        spans += [(start, end, pitch) for start, end, pitch in leftovers if end - start > shortest]
    return [(start, end, pitch + low) for start, end, pitch in spans]


def _is_spurious(
    note_map: np.ndarray, onset_map: np.ndarray, frame: int, pitch: int, decoder: NmpDecoderSettings
) -> bool:
    """Tell whether an onset is only a ripple in a held note, or leaks from a stronger one beside it."""
    strength, reach = onset_map[frame, pitch], decoder.onset_spacing_frames
    is_weak = strength < decoder.restrike_threshold and frame >= _SOUNDING_FRAMES
    if is_weak and note_map[frame - _SOUNDING_FRAMES : frame + 1, pitch].min() > 0.5:
        return True
    nearby = onset_map[max(frame - reach, 0) : frame + reach + 1, max(pitch - 1, 0) : pitch + 2]
    return reach > 0 and nearby.max() > strength


def held_frames(activation: np.ndarray, release_ratio: float) -> int:
    """Count a note's frames up to the last one that reaches `release_ratio` of its attack's activation."""
    held = activation >= release_ratio * activation[:_ATTACK_FRAMES].max()
    return len(held) - int(held[::-1].argmax())


class _Unclaimed:
    """The active cells of the note map that no note has claimed yet.

    Each pitch is a byte string, so that looking for a gap is a substring search in C.
    """

    def __init__(self, active: np.ndarray, gap_frames: int) -> None:
        self.rows = [bytearray(row.tobytes()) for row in np.ascontiguousarray(active.T)]
        self._gap, self._last = bytes(gap_frames), len(active) - 1

    def scan_forwards(self, pitch: int, start: int) -> tuple[int, int]:
        """Find the next gap. Return where the activity before it ends, and where the scan ended."""
        row = self.rows[pitch]
        if (gap := row.find(self._gap, start, self._last)) >= 0:
            return gap, gap + len(self._gap)
        return max(row.rfind(1, start, self._last) + 1, start), self._last

    def scan_backwards(self, pitch: int, end: int) -> tuple[int, int]:
        """Find the previous gap. Return the first active frame after it, and the earliest frame scanned."""
        row = self.rows[pitch]
        if (gap := row.rfind(self._gap, 1, end)) >= 0:
            return gap + len(self._gap), gap
        first = row.find(1, 1, end)
        return (first if first >= 0 else end), 1

    def clear(self, pitch: int, start: int, end: int) -> None:
        """Claim these frames of a pitch, and of the two neighbouring semitones, into which a note leaks."""
        if end > start:
            for row in self.rows[max(pitch - 1, 0) : pitch + 2]:
                row[start:end] = bytes(end - start)


def _leftovers(note_map: np.ndarray, unclaimed: _Unclaimed, threshold: float) -> Iterator[Span]:
    """Yield notes for the unclaimed activity, strongest cell first (Basic Pitch's "melodia trick").

    Cells are only ever cleared, so one sorted pass visits them in the order that a repeated argmax would.
    """
    by_pitch = [np.flatnonzero(np.frombuffer(row, np.bool_)) for row in unclaimed.rows]
    frames = np.concatenate(by_pitch)
    pitches = np.repeat(np.arange(len(by_pitch)), [len(found) for found in by_pitch])
    values = note_map[frames, pitches]
    order = np.lexsort((pitches, frames, -values))[: np.count_nonzero(values > threshold)]
    for frame, pitch in zip(frames[order].tolist(), pitches[order].tolist(), strict=True):
        if unclaimed.rows[pitch][frame]:
            unclaimed.rows[pitch][frame] = 0
            end, scanned_to = unclaimed.scan_forwards(pitch, frame + 1)
            start, scanned_from = unclaimed.scan_backwards(pitch, frame)
            unclaimed.clear(pitch, frame + 1, scanned_to)
            unclaimed.clear(pitch, scanned_from, frame)
            yield start, end - 1, pitch


def _onset_peaks(
    note_map: np.ndarray, onset_map: np.ndarray, decoder: NmpDecoderSettings
) -> list[tuple[int, int]]:
    """Return each onset peak's (frame, pitch), in rising order.

    It works in blocks, so as to hold no second copy of an hour's maps.
    """
    blocks = [(start - 1, start + _BLOCK_FRAMES + 1) for start in range(1, len(note_map) - 1, _BLOCK_FRAMES)]
    scale = 0.0
    if decoder.infer_onsets:
        largest_rise = max(float(_rise(note_map, *block).max()) for block in blocks)
        scale = float(onset_map.max()) / largest_rise if largest_rise > 0 else 0.0
    peaks: list[tuple[int, int]] = []
    for start, end in blocks:
        strength = onset_map[start:end]
        if scale:
            strength = np.maximum(strength, scale * _rise(note_map, start, end))
        middle = strength[1:-1]
        is_peak = (middle >= decoder.onset_threshold) & (middle > strength[:-2]) & (middle > strength[2:])
        frames, pitches = np.divmod(np.flatnonzero(is_peak), is_peak.shape[1])
        peaks += zip((frames + start + 1).tolist(), pitches.tolist(), strict=True)
    return peaks


def _rise(note_map: np.ndarray, start: int, end: int) -> np.ndarray:
    """Return how far each frame in the range stands above both frames before it. Frames 0 and 1 get 0."""
    context = note_map[max(start - 2, 0) : end]
    rise = np.maximum(context[2:] - np.maximum(context[1:-1], context[:-2]), 0)
    return np.pad(rise, ((2 - start, 0), (0, 0))) if start < 2 else rise
