"""Labels to NMP's target maps, each (frames, bins)."""

from dataclasses import dataclass

import numpy as np

from datamodules.excerpt import Excerpt
from notewright.dsp.velocity import velocity_db
from notewright.models.nmp.settings import (
    BINS_PER_SEMITONE,
    CLOCK,
    CONTOUR_BINS,
    IN_TUNE_BIN,
    LOWEST_MIDI,
    PITCHES,
)
from notewright.parts import pitched
from notewright.types import Labels, MultiPitch, Notes, PitchTrack, hz_to_midi

# A note that a cut shortens to this many frames or fewer is not a target.
_SHORTEST_CUT_FRAMES = 4
# How far a soft target reaches on each side of an onset, and of an offset.
_SOFT_ONSET_FRAMES, _SOFT_OFFSET_FRAMES = 2.5, 4.0
UNCUT = (-np.inf, np.inf)


@dataclass(frozen=True)
class Crop:
    """An excerpt on NMP's frames."""

    excerpt: Excerpt
    frames: int
    audible: tuple[float, float] = UNCUT
    """The audio outside these frames is silenced. A note that sounds across a cut starts or ends there."""

    def position(self, recording_time_s: np.ndarray) -> np.ndarray:
        """Convert times in the recording to fractional frames of the crop."""
        return CLOCK.position(self.excerpt.time_s(recording_time_s))


def empty_targets(frames: int) -> dict[str, np.ndarray]:
    bins = dict.fromkeys(("onset", "offset", "note", "level_db", "has_level"), PITCHES) | {
        "contour": CONTOUR_BINS
    }
    return {name: np.zeros((frames, count), np.float32) for name, count in bins.items()}


def make_targets(
    labels: Labels, crop: Crop, soft: bool = False, full_level_db: float | None = None
) -> dict[str, np.ndarray]:
    """Return a crop's target maps: binary as in the paper, or if `soft` spread over nearby frames and bins.

    `full_level_db` is the level of velocity 127 in this recording. Without it there are no level targets.
    """
    maps = empty_targets(crop.frames)
    track = labels.multipitch or labels.f0
    if track is not None:
        frames, frequency_hz = _on_frames(track, crop)
        audible = (frames >= crop.audible[0]) & (frames <= crop.audible[1])
        frames, frequency_hz = frames[audible], frequency_hz[audible]
        _mark_contour(maps["contour"], frames, hz_to_midi(frequency_hz) + crop.excerpt.semitones, soft)
    if labels.notes is not None:
        _mark_notes(maps, pitched(labels.notes), crop, soft, full_level_db, contour_too=track is None)
    return maps


def _mark_notes(
    maps: dict[str, np.ndarray],
    notes: Notes,
    crop: Crop,
    soft: bool,
    full_level_db: float | None,
    contour_too: bool,
) -> None:
    onsets, offsets = crop.position(notes.onset_s), crop.position(notes.offset_s)
    is_struck = onsets >= crop.audible[0] - 1
    is_whole = is_struck & (offsets <= crop.audible[1])
    onsets, offsets = np.maximum(onsets, crop.audible[0]), np.minimum(offsets, crop.audible[1])
    inside = (
        (offsets > -0.5)
        & (onsets < crop.frames - 0.5)
        & (is_whole | (offsets - onsets > _SHORTEST_CUT_FRAMES))
    )
    every_frame = np.arange(crop.frames)
    sounding, pitches = [every_frame[:0]], [np.zeros(0)]
    for index in np.flatnonzero(inside):
        onset, offset, pitch = onsets[index], offsets[index], notes.pitch_midi[index] + crop.excerpt.semitones
        frames = slice(max(round(onset), 0), round(offset) + 1)
        sounding.append(every_frame[frames])
        pitches.append(np.full(len(sounding[-1]), pitch))
        if not 0 <= (column := round(pitch) - LOWEST_MIDI) < PITCHES:
            continue
        maps["note"][frames, column] = 1
        _mark_instant(maps["offset"][:, column], offset, _SOFT_OFFSET_FRAMES if soft else 0)
        attack = _mark_instant(maps["onset"][:, column], onset, _SOFT_ONSET_FRAMES if soft else 0)
        if full_level_db is not None and is_struck[index]:
            maps["level_db"][attack, column] = full_level_db + velocity_db(notes.velocity[index])
            maps["has_level"][attack, column] = 1
    if contour_too:
        _mark_contour(maps["contour"], np.concatenate(sounding), np.concatenate(pitches), soft)


def _mark_instant(row: np.ndarray, position: float, reach: float) -> np.ndarray:
    """Mark an onset or offset in a row, as a parabola `reach` frames to each side, and return its frames."""
    frames = np.arange(max(round(position - reach), 0), min(round(position + reach) + 1, len(row)))
    row[frames] = np.maximum(row[frames], 1 - np.square((frames - position) / reach) if reach else 1)
    return frames


def _mark_contour(contour: np.ndarray, frames: np.ndarray, pitch_midi: np.ndarray, soft: bool) -> None:
    exact = (pitch_midi - LOWEST_MIDI) * BINS_PER_SEMITONE + IN_TUNE_BIN
    for offset in (-1, 0, 1) if soft else (0,):
        bins = np.rint(exact).astype(int) + offset
        strength = np.exp(-np.square(bins - exact)) if soft else np.ones(len(bins))
        inside = (bins >= 0) & (bins < CONTOUR_BINS)
        np.maximum.at(contour, (frames[inside], bins[inside]), strength[inside].astype(np.float32))


def _on_frames(track: PitchTrack | MultiPitch, crop: Crop) -> tuple[np.ndarray, np.ndarray]:
    """Return frames and their pitches in Hz. A frame takes those of the nearest annotated time, if close."""
    wanted = crop.excerpt.recording_time_s(CLOCK.time_s(np.arange(crop.frames)))
    nearby = slice(*np.searchsorted(track.time_s, [wanted[0] - 0.1, wanted[-1] + 0.1]))
    time_s, frequency_hz = track.time_s[nearby], track.frequency_hz[nearby]
    instants = np.unique(time_s)
    if not len(instants):
        return np.zeros(0, int), np.zeros(0)
    step_s = np.median(np.diff(instants)) if len(instants) > 1 else 0.0
    nearest = instants[np.searchsorted((instants[1:] + instants[:-1]) / 2, wanted)]
    first, last = np.searchsorted(time_s, nearest), np.searchsorted(time_s, nearest, "right")
    counts = (last - first) * (np.abs(nearest - wanted) <= 0.51 * max(step_s, CLOCK.frame_s))
    frames = np.repeat(np.arange(crop.frames), counts)
    rows = first[frames] + np.arange(len(frames)) - (np.cumsum(counts) - counts)[frames]
    voiced = frequency_hz[rows] > 0
    return frames[voiced], frequency_hz[rows][voiced]
