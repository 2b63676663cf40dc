"""Tonal tunes with pop and folk rhythms on a grid of sixteenths, and the chords under them."""

from dataclasses import dataclass

import numpy as np

from datamodules.generated.composition.plan import DORIAN, MAJOR, MINOR, MIXOLYDIAN
from datamodules.generated.synthetic.signals import draw
from notewright.types import Meter, Score, ScoreEvent

# Sixteenths in a bar.
BAR = 16
SHORTEST_S = 2.0
"""One bar at the fastest tempo, with room for a breath before it."""
# The last bar ends at least this long before the recording.
_TAIL_S = 0.15
_SCALES = MAJOR, MINOR, DORIAN, MIXOLYDIAN
# How often each scale is used.
_SCALE_WEIGHTS = np.array([5, 3, 1, 1])
# How often each degree of the scale is a chord's root.
_CHORD_WEIGHTS = np.array([4, 1.5, 1, 3, 3, 2.5, 0.4])
# How often each note value, from 1 to 16 sixteenths, is used inside a phrase,
_RUNNING_VALUES = np.array(
    [3, 10, 1.5, 6, 0.2, 1.3, 0.1, 0.9, 0.05, 0.15, 0.02, 0.15, 0.02, 0.04, 0.02, 0.05]
)
# and how often at its end.
_CLOSING_VALUES = np.array([0.1, 2, 0.6, 5, 0.8, 3, 0.5, 5, 0.6, 2, 0.3, 2.5, 0.4, 0.8, 0.3, 1.2])
# How often each interval, from 0 to 12 semitones, is used.
_INTERVALS = np.array([5, 7, 8, 3, 2.2, 1.6, 0.1, 0.9, 0.3, 0.35, 0.12, 0.03, 0.3])


@dataclass(frozen=True)
class Tune:
    score: Score
    scale: tuple[int, ...]
    """Pitch classes, from the tonic."""
    chords: tuple[tuple[int, ...], ...]
    """For each bar the pitch classes of its root, third, fifth and seventh."""


def compose_tune(rng: np.random.Generator, duration_s: float, compass: range, interludes: bool) -> Tune:
    """Compose as many whole bars as fit. With `interludes`, the voice leaves some of them to a band."""
    first_downbeat_s = round(rng.uniform(0.25, min(0.9, duration_s / 5)), 2)
    room_s = duration_s - first_downbeat_s - _TAIL_S
    tempo_bpm = float(max(round(rng.triangular(68, 105, 175)), np.ceil(240 / room_s)))
    meter = Meter(tempo_bpm, (4, 4), first_downbeat_s)
    bars = max(1, int(room_s * tempo_bpm / 240))
    tonic = int(rng.integers(12))
    scale = tuple((tonic + step) % 12 for step in _SCALES[draw(rng, _SCALE_WEIGHTS)])
    roots = [0, *(draw(rng, _CHORD_WEIGHTS) for _ in range(rng.choice([3, 7])))]
    chords = tuple(
        tuple(scale[(roots[bar % len(roots)] + step) % 7] for step in (0, 2, 4, 6)) for bar in range(bars)
    )
    spans = _rhythm(rng, meter, bars, interludes)
    pitches = choose_pitches(rng, spans, compass, scale, chords)
    return Tune(Score(_events(spans, pitches, bars), meter), scale, chords)


def choose_pitches(
    rng: np.random.Generator,
    spans: list[tuple[int, int]],
    compass: range,
    scale: tuple[int, ...],
    chords: tuple[tuple[int, ...], ...],
) -> list[int]:
    """Draw a pitch for each note: mostly by step, and favouring the chord in long and accented notes."""
    candidates = np.array(compass)
    fit = np.where(np.isin(candidates % 12, scale), 1.0, rng.choice([0.002, 0.04]))
    fit *= np.exp(-np.square((candidates - candidates.mean()) / (0.6 * len(compass))))
    in_chord = {chord: np.isin(candidates % 12, chord[:3]) for chord in set(chords)}
    intervals = np.append(_INTERVALS ** rng.uniform(0.7, 1.3), 0)
    intervals[0] *= rng.uniform(0.4, 2.2)
    pitches = [int(candidates[draw(rng, fit)])]
    for start, value in spans:
        weights = fit * intervals[np.minimum(abs(candidates - pitches[-1]), len(intervals) - 1)]
        if value >= 4 or start % 8 == 0:
            weights *= 1 + 2 * in_chord[chords[start // BAR]]
        pitches.append(int(candidates[draw(rng, weights)]))
    return pitches[1:]


def _rhythm(rng: np.random.Generator, meter: Meter, bars: int, interludes: bool) -> list[tuple[int, int]]:
    """Draw the start and the value of each note, in sixteenths."""
    values = np.arange(1, BAR + 1)
    running = _RUNNING_VALUES * values ** (rng.normal(0, 0.7) + (meter.tempo_bpm - 115) / 60)
    off_beat, off_eighth = rng.uniform(0.4, 1.1), rng.choice([0.02, 0.25, 0.7])
    landing = np.tile([1.0, off_eighth, off_beat, off_eighth], 4) * np.tile([1.4, *[1.0] * 7], 2)
    phrase_bars = [1, 2, 2, 2] if meter.tempo_bpm < 100 else [2, 2, 4]
    spans: list[tuple[int, int]] = []
    phrase: list[tuple[int, int]] = []
    length = 0
    bar = int(rng.integers(min(2, bars // 4) + 1)) if interludes else 0
    while bar < bars:
        if not phrase or length > bars - bar or rng.random() > 0.25:
            length = min(int(rng.choice(phrase_bars)), bars - bar)
            phrase = _phrase(rng, length * BAR, running, landing)
        spans += [(bar * BAR + start, value) for start, value in phrase]
        bar += length + (int(rng.integers(1, 3)) if rng.random() < (0.25 if interludes else 0.03) else 0)
        free = bar * BAR - sum(spans[-1])
        if bar < bars and free >= 4 and rng.random() < 0.35:
            pickup = [(2,), (2,), (1, 1), (4,), (2, 2)][rng.integers(5 if free >= 6 else 3)]
            spans += [(bar * BAR - sum(pickup[index:]), value) for index, value in enumerate(pickup)]
    return spans


def _phrase(
    rng: np.random.Generator, length: int, running: np.ndarray, landing: np.ndarray
) -> list[tuple[int, int]]:
    """Draw one phrase's starts and values. `landing` weights the places in the bar where a note may end."""
    values = np.arange(1, BAR + 1)
    position = int(rng.choice([0, 0, 0, 0, 0, 2, 2, 4, 4, 1, 6]))
    end = length - int(rng.choice([0, 2, 2, 4, 4, 4, 6]))
    closing = min(draw(rng, _CLOSING_VALUES) + 1, (end - position) * 2 // 3)
    spans: list[tuple[int, int]] = []
    while position < end - closing:
        stops = position + values
        weights = running * landing[stops % BAR] * (stops <= end - closing + 1) * (stops < end)
        weights[stops > (position // BAR + 1) * BAR] *= 0.5
        if spans:
            weights[spans[-1][1] - 1] *= 1.5
        value = draw(rng, weights) + 1
        if not (spans and sum(spans[-1]) == position and value <= 4 and rng.random() < 0.05):
            spans.append((position, value))
        position += value
    return [*spans, (position, end - position)]


def _events(spans: list[tuple[int, int]], pitches: list[int], bars: int) -> tuple[ScoreEvent, ...]:
    """Join starts, values and pitches into a score's events, with rests between them."""
    events: list[ScoreEvent] = []
    position = 0
    for (start, value), pitch in zip([*spans, (bars * BAR, 0)], [*pitches, None], strict=True):
        while position < start:
            rest = min(start - position, BAR - position % BAR)
            events.append(ScoreEvent(None, rest))
            position += rest
        if value:
            events.append(ScoreEvent(pitch, value))
            position += value
    return tuple(events)
