"""From the chord model's probabilities to named chords, which change on beats where there are any."""

import numpy as np

from notewright.models.chords.settings import CLOCK, NO_CHORD, SEVENTHS, TRIADS, ChordDecoderSettings
from notewright.sheets.paths import runs, steady_path
from notewright.types import NO_BEATS, Activations, Beats, Chord

# Harte's name for a triad with a seventh, by its semitones. Other pairs are written as the triad alone.
_WITH_SEVENTH = {
    ("maj", 9): "maj6",
    ("maj", 10): "7",
    ("maj", 11): "maj7",
    ("min", 9): "min6",
    ("min", 10): "min7",
    ("min", 11): "minmaj7",
    ("dim", 9): "dim7",
    ("dim", 10): "hdim7",
    ("sus4", 10): "sus4(b7)",
}
_DEGREES = "1", "b2", "2", "b3", "3", "4", "b5", "5", "#5", "6", "b7", "7"
_FEWEST_FIFTHS_BELOW_KEY = 4
"""The twelve roots are spelt as a run of fifths that starts at the key's flat sixth."""


def decode_chords(
    activations: Activations, decoder: ChordDecoderSettings, beats: Beats | None = None
) -> tuple[Chord, ...]:
    """Return chords that cover the recording end to end. Among `beats`, they change only on those."""
    time_s = activations["time_s"]
    if not len(time_s):
        return ()
    end_s = float(time_s[-1]) + CLOCK.frame_s
    beats = beats or NO_BEATS
    starts_s = _possible_changes(time_s, beats.time_s)
    change_costs = decoder.change_cost * decoder.weak_beat_factor ** _weakness(starts_s, beats)
    firsts = np.searchsorted(time_s, starts_s)
    costs = [0.0 if name in ("maj", "min") else decoder.rare_cost for name in TRIADS] * 12
    scores = np.log(activations["triad"] + 1e-4) - np.array([*costs, decoder.no_chord_cost], np.float32)
    path = steady_path(-np.add.reduceat(scores, firsts, dtype=np.float64), change_costs)
    roots = _root_names(np.repeat(path, np.diff(firsts, append=len(time_s))))
    edges, edges_s = [*firsts, len(time_s)], [*starts_s.tolist(), end_s]
    chords: list[Chord] = []
    for first, end in runs(path):
        label = _label(path[first], activations, slice(edges[first], edges[end]), roots, decoder)
        chords.append(Chord(edges_s[first], edges_s[end], label))
    return tuple(chords)


def _possible_changes(time_s: np.ndarray, beats_s: np.ndarray) -> np.ndarray:
    """Return the times at which a chord may start, from 0, with at least one frame after each."""
    between_s = (time_s[1:] + time_s[:-1]) / 2
    if len(beats_s):
        # Well before the first beat and after the last, as in a free introduction, any frame will do.
        reach_s = float(np.diff(beats_s).max(initial=0))
        outside = (between_s < beats_s[0] - reach_s) | (between_s > beats_s[-1] + reach_s)
        between_s = np.sort(np.append(between_s[outside], beats_s[(beats_s > 0) & (beats_s <= time_s[-1])]))
    starts_s = np.append(0.0, between_s)
    return starts_s[np.unique(np.searchsorted(time_s, starts_s), return_index=True)[1]]


def _weakness(starts_s: np.ndarray, beats: Beats) -> np.ndarray:
    """Rate each time: -0.5 on a downbeat, 0.5 in mid-bar, 1 on another beat, and 0 where that is unsure."""
    if beats.is_guess:
        return np.zeros(len(starts_s))
    bar_beats = np.bincount(beats.place[:-1][beats.place[1:] == 1], minlength=1).argmax()
    middle = bar_beats // 2 + 1 if bar_beats % 2 == 0 else -1
    weakness = np.select([beats.place == 0, beats.place == 1, beats.place == middle], [0, -0.5, 0.5], 1)
    by_time = dict(zip(beats.time_s.tolist(), weakness.tolist(), strict=True))
    return np.array([by_time.get(time_s, 0.0) for time_s in starts_s.tolist()])


def _label(
    triad: int, activations: Activations, frames: slice, roots: list[str], decoder: ChordDecoderSettings
) -> str:
    if triad == NO_CHORD:
        return "N"
    root, kind = divmod(triad, len(TRIADS))
    quality = list(TRIADS)[kind]
    tones: tuple[int, ...] = TRIADS[quality]
    sevenths = activations["seventh"][frames, root].mean(axis=0)
    if (seventh := SEVENTHS[sevenths.argmax()]) and sevenths.max() >= decoder.seventh_threshold:
        tones += (seventh,) * ((quality, seventh) in _WITH_SEVENTH)
        quality = _WITH_SEVENTH.get((quality, seventh), quality)
    basses = np.roll(activations["bass"][frames].mean(axis=0), -root)
    bass = int(basses.argmax())
    # Under a major chord, the second and the seventh are the usual bass notes that are not its own.
    is_usual = bass in tones or (tones[1] == 4 and bass in (2, 10))
    is_inverted = bass and is_usual and basses[bass] >= decoder.inversion_threshold
    return f"{roots[root]}:{quality}" + (f"/{_DEGREES[bass]}" if is_inverted else "")


def _root_names(triads: np.ndarray) -> list[str]:
    """Spell the twelve roots with the sharps or flats of the major key that holds most of the triads."""
    counts = np.bincount(triads, minlength=NO_CHORD + 1)[:NO_CHORD].reshape(12, -1)

    def held(fifths: int) -> int:
        from_tonic = np.roll(counts, -7 * fifths, axis=0)
        return from_tonic[[0, 5, 7], 0].sum() + from_tonic[[2, 4, 9], 1].sum()

    key = max(sorted(range(-5, 7), key=abs), key=held)
    lowest = int(np.clip(key - _FEWEST_FIFTHS_BELOW_KEY, -6, -1))  # Never Cb or E#.
    names = {
        7 * fifths % 12: "FCGDAEB"[(fifths + 1) % 7] + ("b", "", "#")[(fifths + 8) // 7]
        for fifths in range(lowest, lowest + 12)
    }
    return [names[root] for root in range(12)]
