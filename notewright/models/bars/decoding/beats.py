"""Finds the beats: first the tempo's level for whole sections, then each beat, then whether to a click."""

import numpy as np

from notewright.models.bars.decoding.evidence import FRAME_S, SLICE, SPEECH_ON_BEATS, BeatEvidence
from notewright.models.bars.decoding.paths import best_states, nearest, resampling
from notewright.models.bars.features import moving_mean
from notewright.models.bars.settings import PERIODS_S, PHASES, BarDecoderSettings
from notewright.models.beats.search import peak_centres, search_beats, tempo_changes

_FASTER, _SLOWER = 1.7, 2.2
"""How far a single beat may depart from its section's tempo."""
_NEAR_LEVEL = 0.15
"""Within this share of that tempo, a beat costs nothing."""
_INTERVAL_LIMITS = 7, 200
"""The shortest and the longest beat, in frames."""
_FEWEST_BEATS = 4
"""Anything with fewer has no pulse."""
_LEAST_PULSE = 1.2
"""A run of beats is a pulse once their probabilities above `pulse_threshold` add up to this."""
_SPEECH_CHORDS, _SPEECH_COST = 16, 0.3
"""A beat loses up to this much probability where so many chords on each side seem to be speech."""
_FAINT = 0.12
"""A beat with a lower probability is only inferred from its neighbours."""
SURE = 0.7
"""The tracker gives a beat a higher probability than this only where it hears drums or the like."""
_NEAR_FRAMES = 5
"""A faint beat moves to a sure one that is this near."""
_CLICK_RANGE = 1.12
"""A constant tempo is looked for within this factor of the median one."""


def find_beats(evidence: BeatEvidence, decoder: BarDecoderSettings) -> tuple[np.ndarray, bool]:
    """Return the beats' times, none if there is no pulse, and whether they keep one tempo throughout."""
    clear = np.flatnonzero(evidence.beat >= max(_FAINT, evidence.beat.max(initial=0) / 4))
    if len(clear) < 2:
        return np.zeros(0), False
    scores = _Scores(evidence, decoder)
    frames = _with_pulse(scores.search(clear[0], clear[-1] + 1), evidence, decoder)
    if len(frames) < _FEWEST_BEATS:
        return np.zeros(0), False
    # The search rounds off a sudden change of tempo, and so may pass just beside a strong beat.
    around = np.clip(frames[:, None] + np.arange(-_NEAR_FRAMES, _NEAR_FRAMES + 1), 0, len(evidence.beat) - 1)
    peaks = around[np.arange(len(frames)), evidence.beat[around].argmax(axis=1)]
    is_missed = (evidence.beat[frames] < _FAINT) & (evidence.beat[peaks] > SURE) & ~np.isin(peaks, frames)
    frames = np.unique(np.where(is_missed, peaks, frames))
    # Faint beats are spread evenly between the clear ones, so that a steady tempo holds through a break.
    is_clear = evidence.beat[frames] >= _FAINT
    is_clear[[0, -1]] = True
    path = np.interp(
        np.arange(len(frames)), np.flatnonzero(is_clear), _centres(evidence.beat, frames[is_clear])
    )
    click = _best_click(scores, path)
    loss = scores.of_path(path) - scores.changes(frames) - scores.of_path(click)
    is_steady = _is_to_click(click, loss, evidence, decoder)
    return FRAME_S * (click if is_steady else path), is_steady


class _Scores:
    """Scores beats by their own probability, their tempo, and the phases that they give the chords."""

    def __init__(self, evidence: BeatEvidence, decoder: BarDecoderSettings) -> None:
        self.evidence, level = evidence, _levels(evidence.period, decoder)
        shortest, longest = np.clip([level.min() / _FASTER, level.max() * _SLOWER], *_INTERVAL_LIMITS)
        self.intervals = np.arange(int(shortest), int(longest) + 1)
        intervals_s = FRAME_S * self.intervals
        off_level = np.maximum(abs(np.log(self.intervals / level[:, None])) - _NEAR_LEVEL, 0)
        liked = evidence.period @ resampling(PERIODS_S, intervals_s)
        self.tempo = intervals_s * (decoder.period_weight * liked - decoder.level_weight * off_level)
        self.beat = np.log((evidence.beat + 0.02) / (decoder.beat_threshold + 0.02))
        self.chord_frames, self.phase = _phase_scores(evidence, decoder)
        rubato = np.linspace(0, 1, 9)[:, None, None]
        stiffness = decoder.stiffness * (decoder.rubato_stiffness / decoder.stiffness) ** rubato
        most = decoder.jump_cost * (decoder.rubato_jump_cost / decoder.jump_cost) ** rubato
        self.costs = np.minimum(stiffness * tempo_changes(self.intervals), most).astype(np.float32)
        self.freedom = np.rint((len(rubato) - 1) * evidence.rubato).astype(np.int64)
        """Which of `costs` holds at each frame."""

    def search(self, start: int, end: int) -> np.ndarray:
        """Return the frames of the best beats between two frames."""
        return start + search_beats(
            end - start,
            self.intervals,
            lambda frames: self._gains(start + frames.start, start + frames.stop),
            lambda frame: self.costs[self.freedom[start + frame]],
        )

    def of_path(self, path: np.ndarray) -> float:
        """Score beats at fractional frames as the search does, but without the cost of changing tempo."""
        within = (self.chord_frames >= path[0]) & (self.chord_frames <= path[-1])
        position = np.interp(self.chord_frames[within], path, np.arange(len(path)))
        phases = self.phase[within, np.rint(position * PHASES).astype(np.int64) % PHASES]
        tempi = self.tempo[
            np.minimum(path[1:].astype(np.int64) // SLICE, len(self.tempo) - 1), self._interval_indices(path)
        ]
        return float(np.interp(path, np.arange(len(self.beat)), self.beat).sum() + phases.sum() + tempi.sum())

    def changes(self, frames: np.ndarray) -> float:
        """Return the cost of the changes of tempo between these beats."""
        indices = self._interval_indices(frames)
        return float(self.costs[self.freedom[frames[1:-1]], indices[1:], indices[:-1]].sum())

    def _interval_indices(self, path: np.ndarray) -> np.ndarray:
        return np.rint(np.diff(path) - self.intervals[0]).astype(np.int64).clip(0, len(self.intervals) - 1)

    def _gains(self, start: int, end: int) -> np.ndarray:
        frames, longest = np.arange(start, end), self.intervals[-1]
        gains = np.zeros((end - start + 2 * longest, len(self.intervals)), np.float32)
        near = slice(*np.searchsorted(self.chord_frames, [start - longest, end]))
        rows, phase = self.chord_frames[near] - start + longest, self.phase[near]
        # A chord counts for each beat that follows it within that beat's interval.
        for ahead in range(longest if len(rows) else 0):
            first = max(ahead + 1 - self.intervals[0], 0)
            classes = np.rint(PHASES * (1 - ahead / self.intervals[first:])).astype(np.int64) % PHASES
            gains[rows + ahead, first:] += phase[:, classes]
        gains[longest:-longest] += self.beat[frames, None] + self.tempo[frames // SLICE]
        return gains[longest:-longest]


def _levels(period: np.ndarray, decoder: BarDecoderSettings) -> np.ndarray:
    """Return the beat's length in frames for each slice. It changes only where a lasting gain pays for it."""
    gains = period * SLICE * FRAME_S
    costs = decoder.level_cost * np.minimum(abs(np.log2(PERIODS_S[:, None] / PERIODS_S)), 1)
    return PERIODS_S[best_states(gains, lambda _: costs)] / FRAME_S


def _phase_scores(evidence: BeatEvidence, decoder: BarDecoderSettings) -> tuple[np.ndarray, np.ndarray]:
    """Return the frames that hold chords, and how much each speaks for each phase."""
    time_s = evidence.activations.get("chord_time_s", np.zeros(0))
    if len(time_s) < 2:
        return np.zeros(0, np.int64), np.zeros((0, PHASES), np.float32)
    frames = evidence.frames(time_s)
    # The notes of a quick run say much the same, so each counts for less.
    weight = (
        decoder.phase_weight
        * evidence.note_weight[frames]
        * np.sqrt(np.minimum(np.gradient(time_s) / 0.2, 1))
    )
    scores = weight[:, None] * np.log(0.9 * PHASES * evidence.activations["chord_phase"] + 0.1)
    frames, first = np.unique(frames, return_index=True)
    return frames, scores[first].astype(np.float32)


def _with_pulse(frames: np.ndarray, evidence: BeatEvidence, decoder: BarDecoderSettings) -> np.ndarray:
    """Drop the beats before the pulse starts and after it ends, as in speech or applause."""
    beat = evidence.beat[frames]
    surplus = beat - max(decoder.pulse_threshold, decoder.pulse_share * moving_mean(beat, 8).max())
    if "chord_beat" in evidence.activations:
        # The tracker hears beats in speech, but the notes' network puts hardly any syllable on one.
        on_beats = moving_mean(evidence.activations["chord_beat"], _SPEECH_CHORDS)
        nearby = on_beats[nearest(evidence.activations["chord_time_s"], FRAME_S * frames)]
        surplus -= np.interp(nearby, SPEECH_ON_BEATS, [_SPEECH_COST, 0])
    return frames[_before_pulse(beat, surplus) : len(frames) - _before_pulse(beat[::-1], surplus[::-1])]


def _before_pulse(beat: np.ndarray, surplus: np.ndarray) -> int:
    """Count the beats before the first run whose surplus adds up to a pulse."""
    totals = np.append(0, surplus.cumsum())
    risen = np.flatnonzero(totals - np.minimum.accumulate(totals) >= _LEAST_PULSE)
    if not len(risen):
        return len(beat)
    start = int(totals[: risen[0]].argmin())
    if start < _FEWEST_BEATS:
        return 0
    opening = beat[start : start + 16]
    return start + int(np.argmax(opening >= 0.7 * np.quantile(opening, 0.75)))


def _is_to_click(click: np.ndarray, loss: float, evidence: BeatEvidence, decoder: BarDecoderSettings) -> bool:
    """Decide on one constant tempo: by the beats that the tracker is sure of, or else by the lost score."""
    heard = evidence.activations.get("beat", np.zeros(0))
    sure = 1 + np.flatnonzero((heard[1:-1] > SURE) & (heard[1:-1] >= np.maximum(heard[:-2], heard[2:])))
    if len(sure) >= len(click) / 4:
        on_click = np.mean(abs(click[nearest(click, sure)] - sure) < 2)
        if on_click < 0.9:  # A band that drifts.
            return loss <= 0
        if on_click > 0.97 and len(sure) >= len(click) / 2:  # Whatever a break without drums suggests.
            return True
    return loss <= decoder.click_bonus * len(click)


def _best_click(scores: _Scores, path: np.ndarray) -> np.ndarray:
    """Return the best evenly spaced beats over the span of `path`, near its tempo."""
    beat = scores.evidence.beat[int(path[0]) : int(path[-1]) + 2]
    size = 1 << (16 * len(beat)).bit_length()
    spectrum, usual = abs(np.fft.rfft(beat, size)), size / np.median(np.diff(path))
    bins = np.arange(int(usual / _CLICK_RANGE), int(usual * _CLICK_RANGE) + 1)
    harmonics = np.minimum(bins * np.arange(1, 5)[:, None], len(spectrum) - 1)
    period = size / bins[spectrum[harmonics].sum(axis=0).argmax()]
    slack = 0.15 * period
    clicks = (
        np.arange(start, path[-1] + slack, period) for start in path[0] + np.arange(-slack, period - slack)
    )
    click = max(clicks, key=scores.of_path)
    # The line through the peaks that it hits is more exact than the frames and the spectrum's bins.
    frames = np.rint(click).astype(np.int64).clip(0, len(scores.beat) - 1)
    counts, weights = np.arange(len(click)), scores.evidence.beat[frames] + 1e-3
    return np.maximum(
        np.polyval(np.polyfit(counts, _centres(scores.evidence.beat, frames), 1, w=weights), counts), 0
    )


def _centres(beat: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """Refine the beats' frames. A peak that the start of the audio cuts in half is at the very start."""
    return peak_centres(beat, frames) * ((frames > 1) | (beat[0] < beat[1]))
