"""Times the passages of a route, and cuts them where one gives way to the next."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from notewright.alignment.chord_times import WrittenChords, chord_frames
from notewright.alignment.evidence import FRAME_S, Evidence, keys_of, probabilities
from notewright.alignment.route import Passage, Route
from notewright.types import Notes

# A route's jumps are not exact, so each passage is first timed with this much more of the score at each end.
_MARGIN_S = 2.0
# Written onsets closer than this are one chord.
_CHORD_S = 0.02
# At a passage's end, a chord is kept if its notes' onsets have this mean probability within so many frames.
_PLAYED, _ONSET_FRAMES = 0.15, 5
# Of cuts that suit the audio about equally, one on a bar line is preferred by this much.
_BAR_LINE_GAIN = 0.3
# A jump back counts only if it plays this much of the score again.
_SHORTEST_REPEAT_S = 2.5
# A passage that comes this near to an end of the score is timed up to that end.
_WHOLE_S = 4.0


@dataclass(frozen=True, eq=False)
class TimedPassage:
    """The chords of a passage: where each stands in the score, and when it is played."""

    score_s: np.ndarray
    time_s: np.ndarray
    support: np.ndarray
    """How much more the onset map shows of each chord than `_PLAYED`."""
    stretch: float
    following_s: float
    """The onset in the score after the last of these chords. It is infinite at the score's end."""
    start_s: float = -np.inf
    """The time in the score from which the passage is played."""
    end_s: float = np.inf

    def played_at(self, score_s: np.ndarray) -> np.ndarray:
        """Return when times in the score are played. Beyond the chords, the usual tempo goes on."""
        beyond_s = score_s - score_s.clip(self.score_s[0], self.score_s[-1])
        return np.interp(score_s, self.score_s, self.time_s) + beyond_s * self.stretch

    def ends(self, by_chord: np.ndarray) -> tuple[float, float]:
        """Return the values of the first and the last chord that are played."""
        first, last = by_chord[self.holds(self.score_s)][[0, -1]].tolist()
        return first, last

    def holds(self, score_s: np.ndarray) -> np.ndarray:
        """Tell which times in the score are played in this passage."""
        return (score_s >= self.start_s - 1e-6) & (score_s < self.end_s - 1e-6)


def timed_passages(score: Notes, route: Route, evidence: Evidence) -> list[TimedPassage]:
    """Time each of the route's passages with its margins, in the order in which they are played."""
    passages: list[TimedPassage] = []
    reached_s = -np.inf
    for passage in route.passages:
        # A few chords that the route has passed already are the last ones ringing on, or a slip.
        is_short = np.ptp(passage.score_s) * route.stretch < _SHORTEST_REPEAT_S
        if is_short and passage.score_s[0] <= reached_s:
            continue
        if timed := _timed(score, route, passage, evidence):
            passages.append(timed)
            reached_s = passage.score_s[-1]
    return passages


def joined_passages(
    passages: list[TimedPassage], score: Notes, downbeats_s: np.ndarray, evidence: Evidence
) -> list[TimedPassage]:
    """Set where each passage starts and ends, so that each chord of the recording is in one of them."""
    if not passages:
        return []
    passages = [replace(passages[0], start_s=_first_played_s(passages[0], score)), *passages[1:]]
    passages[-1] = replace(passages[-1], end_s=_last_played_s(passages[-1], evidence))
    for earlier, later in pairwise(range(len(passages))):
        passages[earlier], passages[later] = _cut(passages[earlier], passages[later], downbeats_s)
    return [passage for passage in passages if passage.holds(passage.score_s).any()]


def _timed(score: Notes, route: Route, passage: Passage, evidence: Evidence) -> TimedPassage | None:
    route_s = np.maximum.accumulate(passage.score_s) * route.stretch
    onset_s, offset_s = score.onset_s * route.stretch, score.offset_s * route.stretch
    opens = route_s[0] - onset_s[0] < _WHOLE_S
    closes = onset_s[-1] - route_s[-1] < _WHOLE_S
    first = 0 if opens else int(np.searchsorted(onset_s, route_s[0] - _MARGIN_S))
    last = len(score) if closes else int(np.searchsorted(onset_s, route_s[-1] + _MARGIN_S))
    if first == last:
        return None
    keys = keys_of(score, route.semitones)
    starts = [first]
    for index in range(first + 1, last):
        if onset_s[index] - onset_s[starts[-1]] > _CHORD_S:
            starts.append(index)
    struck, sounding, held = [], [], np.zeros(0, np.int64)
    for start, end in pairwise([*starts, last]):
        held = np.append(held[offset_s[held] > onset_s[start] + _CHORD_S], np.arange(start, end))
        struck.append(np.unique(keys[start:end]))
        sounding.append(np.unique(keys[held]))
    frames = chord_frames(WrittenChords(onset_s[starts], struck, sounding), route_s, passage.frames, evidence)
    support = [
        probabilities(evidence.onset, frame - _ONSET_FRAMES, frame + _ONSET_FRAMES + 1, own)
        .max(axis=0)
        .mean()
        for frame, own in zip(frames.astype(int).tolist(), struck, strict=True)
    ]
    return TimedPassage(
        score.onset_s[starts],
        evidence.times_of(frames),
        np.array(support) - _PLAYED,
        route.stretch,
        score.onset_s[last] if last < len(score) else np.inf,
    )


def _first_played_s(passage: TimedPassage, score: Notes) -> float:
    """Return where in the score the recording starts."""
    if passage.score_s[0] == score.onset_s[0] and passage.time_s[0] > -_ONSET_FRAMES * FRAME_S:
        return -np.inf
    return float(passage.score_s[_from_each(passage.support)[:-1].argmax()])


def _last_played_s(passage: TimedPassage, evidence: Evidence) -> float:
    """Return where in the score the recording stops."""
    if passage.following_s == np.inf and passage.time_s[-1] < evidence.time_s[-1]:
        return np.inf
    return float(np.append(passage.score_s, passage.following_s)[_up_to_each(passage.support).argmax()])


def _cut(
    earlier: TimedPassage, later: TimedPassage, downbeats_s: np.ndarray
) -> tuple[TimedPassage, TimedPassage]:
    """End one passage and start the next at the chords that keep most support, with no overlap in time."""
    ends_s = np.append(earlier.score_s, earlier.following_s)
    reach = slice(
        int(np.searchsorted(earlier.time_s, min(earlier.time_s[-1], later.time_s[0]) - 2 * _MARGIN_S)), None
    )
    count = int(np.searchsorted(later.time_s, max(earlier.time_s[-1], later.time_s[0]) + 2 * _MARGIN_S))
    on_bar_line = (np.isin(np.round(each, 3), np.round(downbeats_s, 3)) for each in (ends_s, later.score_s))
    ending = (_up_to_each(earlier.support) + _BAR_LINE_GAIN * next(on_bar_line))[reach]
    starting = (_from_each(later.support)[:-1] + _BAR_LINE_GAIN * next(on_bar_line))[:count]
    in_order = (
        np.append(-np.inf, earlier.time_s)[reach, None] + _ONSET_FRAMES * FRAME_S < later.time_s[:count]
    )
    end, start = np.unravel_index(
        np.where(in_order, ending[:, None] + starting, -np.inf).argmax(), in_order.shape
    )
    return replace(earlier, end_s=float(ends_s[reach][end])), replace(
        later, start_s=float(later.score_s[start])
    )


def _up_to_each(support: np.ndarray) -> np.ndarray:
    """Return the support of the first 0, 1, 2... chords."""
    return np.append(0, np.cumsum(support))


def _from_each(support: np.ndarray) -> np.ndarray:
    """Return the support that is left without the first 0, 1, 2... chords."""
    return support.sum() - _up_to_each(support)
