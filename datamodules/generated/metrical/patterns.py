"""Parts whose rhythms follow the bar: riffs, accompaniments, tunes and drum patterns."""

from dataclasses import dataclass

import numpy as np

from datamodules.generated.composition.plan import Event, Plan, nearest, pick, pitches_of
from datamodules.generated.rendered.drums import Hit
from notewright.types import Notes

# General MIDI's drum keys.
_KICK, _RIM, _SNARE, _CLAP, _HAT, _OPEN_HAT, _CRASH, _RIDE = 36, 37, 38, 39, 42, 46, 49, 51
_TOMS = 50, 48, 45, 43
# Sixteenths are used only at tempi where they last longer than this.
_SHORTEST_STEP_S = 0.085


@dataclass(frozen=True, eq=False)
class Grid:
    """A plan's bars divided into steps. A pattern on it is a flag for each step of some whole bars."""

    plan: Plan
    division: int
    """Steps in a beat."""
    syncopation: float
    """From 0 to 1: how little the weak steps are avoided."""

    @classmethod
    def draw(cls, plan: Plan, compound: bool, rng: np.random.Generator) -> "Grid":
        sixteenths = 15 / plan.tempo_bpm > _SHORTEST_STEP_S and not plan.swing_beats
        division = 3 if compound else 4 if sixteenths and rng.random() < 90 / plan.tempo_bpm else 2
        return cls(plan, division, pick(rng, (0.0, 0.1, 0.3, 0.5, 0.7)))

    @property
    def bar(self) -> int:
        """The number of steps in a bar."""
        return self.division * self.plan.beats_per_bar

    def pattern(self, density: float, rng: np.random.Generator, bars: int = 1) -> np.ndarray:
        """Draw a pattern that favours the strong steps. A higher `density` gives more notes."""
        steps = np.arange(bars * self.bar)
        half_bar = self.bar // 2 if self.plan.beats_per_bar == 4 else self.bar
        levels = steps % self.bar == 0, steps % half_bar == 0, steps % self.division == 0
        weight = np.select([*levels, steps % 2 * (self.division == 4) == 0], [3.0, 1.3, 0.9, 0.35], 0.06)
        weight = np.where(levels[0], weight, weight + self.syncopation * (0.55 - weight))
        flags = rng.random(len(steps)) < 1 - np.exp(-density * weight)
        flags[0] |= rng.random() < 0.8 or not flags.any()
        return flags

    def regular(self, period: int) -> np.ndarray:
        """Return a bar's pattern with a note on every `period`-th step."""
        return np.arange(self.bar) % period == 0

    def spans(self, pattern: np.ndarray) -> list[tuple[float, float]]:
        """Repeat a pattern to the plan's end, and return the beat and the length of each note."""
        beats = np.flatnonzero(np.resize(pattern, round(self.plan.beats * self.division))) / self.division
        return list(zip(beats.tolist(), np.diff(beats, append=self.plan.beats).tolist(), strict=True))


def bass(grid: Grid, rng: np.random.Generator) -> Notes:
    """Compose a bass riff that follows the chords."""
    pulses = [grid.regular(period) for period in (grid.division, grid.bar, 1 + (grid.division == 4))]
    pattern = pick(rng, [*pulses, *(grid.pattern(rng.uniform(0.5, 2), rng, bars) for bars in (1, 1, 2, 2))])
    wanders = rng.random(len(pattern)) < pick(rng, (0.0, 0.3, 0.8))
    leaps, low = rng.choice([-5, -2, 3, 5, 7, 7, 12], len(pattern)), int(rng.integers(28, 38))
    held, events = pick(rng, (0.5, 0.8, 0.95, 1.0)), []
    for beat, beats in grid.spans(pattern):
        chord, step = grid.plan.chord_at(beat), round(beat * grid.division) % len(pattern)
        pitch = pitches_of(chord.tones[:1], low, low + 12)[0]
        if wanders[step] and step % grid.bar and beat > chord.beat:
            pitch = nearest(pitches_of(chord.scale, 28, 60), pitch + leaps[step])
        events.append(Event(beat, beats * held, pitch))
    return grid.plan.perform(events, rng, one_line=True)


def accompaniment(grid: Grid, rng: np.random.Generator, power_chords: bool = False) -> Notes:
    """Compose chords that are held, struck in a rhythm, played off the beat, or broken."""
    beat_steps, quaver = grid.division, 1 + (grid.division == 4)
    off_beat = ~grid.regular(beat_steps) & grid.regular(quaver)
    after_bass = grid.regular(beat_steps) & ~grid.regular(_bass_period(grid))
    riffs = [grid.pattern(rng.uniform(0.6, 3), rng, bars) for bars in (1, 1, 2, 2)]
    steady = [grid.regular(period) for period in (grid.bar, beat_steps, quaver, quaver)]
    pattern = pick(rng, [*riffs, *steady, *([] if power_chords else [off_beat, after_bass, after_bass])])
    broken = not power_chords and pattern.mean() > 0.35 and pattern[0] and rng.random() < 0.5
    held = pick(rng, (0.4, 0.8, 0.97, 0.97)) if pattern[0] else 0.3
    pushed = 1.01 * quaver / beat_steps * (rng.random() < grid.syncopation / 2)
    low, strum_s = int(rng.integers(48, 62)), pick(rng, (0.0, 0.0, 0.006))
    order, accents = rng.integers(4, size=len(pattern)), rng.normal(0, 7, len(pattern))
    events = []
    for beat, beats in grid.spans(pattern):
        chord, step = grid.plan.chord_at(beat + pushed), round(beat * grid.division) % len(pattern)
        root = pitches_of(chord.tones[:1], 38, 50)[0]
        pitches = [root, root + 7, root + 12] if power_chords else pitches_of(chord.tones, low, low + 14)[:4]
        length = min(beats * held, chord.beat + chord.beats - beat)
        if broken:
            pitches = [pitches[order[step] % len(pitches)] if step % grid.bar else root]
            length = min(beats * (1 + 2 * held), chord.beat + chord.beats - beat)
        events += [
            Event(beat, length, pitch, accents[step], at * strum_s) for at, pitch in enumerate(pitches)
        ]
    return grid.plan.perform(events, rng)


def _bass_period(grid: Grid) -> int:
    return grid.bar if grid.plan.beats_per_bar % 2 else 2 * grid.division


def tune(grid: Grid, rng: np.random.Generator, even: bool = False) -> Notes:
    """Compose phrases that close on a long note. An `even` tune has one note value, as an exercise has."""
    plan, density = grid.plan, rng.uniform(0.9, 3.5)
    motifs = [grid.pattern(density, rng, 2) for _ in range(2)]
    phrases = np.stack([np.concatenate([motifs[0], pick(rng, motifs)]) for _ in range(2)])
    phrases[:, 3 * grid.bar + 1 : 4 * grid.bar - pick(rng, (0, 0, grid.division))] = False
    phrases[:, 3 * grid.bar] = True
    quaver = 1 + (grid.division == 4)
    period = grid.division if plan.tempo_bpm > 75 and rng.random() < 0.8 and grid.division != 3 else quaver
    low, held = int(rng.integers(48, 68)), pick(rng, (0.6, 0.9, 0.9, 1.0))
    pitch, direction, accent, events = low + 7, 1, pick(rng, (0, 0, 6, 12)), []
    for beat, beats in grid.spans(grid.regular(period) if even else phrases.ravel()):
        chord, on_bar = plan.chord_at(beat), beat % plan.beats_per_bar == 0
        direction *= -1 if rng.random() < 0.25 else 1
        choices = pitches_of(chord.tones if on_bar or beats > 1 else chord.scale, low, low + 17)
        if not (ahead := [other for other in choices if (other - pitch) * direction > 0]):
            direction = -direction
        pitch = nearest(ahead if ahead and rng.random() < 0.85 else choices, pitch)
        events.append(Event(beat, min(beats, 3) * held, pitch, accent * (on_bar + (beat % 1 == 0))))
    return plan.perform(events, rng, one_line=True)


def drums(grid: Grid, rng: np.random.Generator) -> list[Hit]:
    """Compose a kick pattern under a backbeat, with fills and cymbals between sections."""
    plan, quaver = grid.plan, 1 + (grid.division == 4)
    on_beats = grid.regular(grid.division)
    backbeat = on_beats & ~grid.regular(_bass_period(grid))
    kick = grid.pattern(rng.uniform(0.4, 1.5), rng, pick(rng, (1, 2, 2)))
    kick &= ~np.resize(backbeat, len(kick))
    kick = pick(rng, (kick, kick, kick, on_beats & ~backbeat, on_beats if plan.tempo_bpm > 100 else kick))
    hats = pick(rng, [grid.regular(period) for period in (quaver, quaver, quaver, 1, grid.division)])
    voices = [(_KICK, kick, 110.0), (pick(rng, (_SNARE, _SNARE, _CLAP, _RIM)), backbeat, 110.0)]
    voices += [(pick(rng, (_HAT, _HAT, _RIDE)), hats, rng.uniform(35, 85))]
    if rng.random() < 0.3:
        voices += [(_OPEN_HAT, ~on_beats & grid.regular(quaver) & (rng.random(grid.bar) < 0.7), 70)]
    if rng.random() < 0.4:
        voices += [(pick(rng, (38, 54, 56, 63, 64, 70)), rng.random(grid.bar) < 0.3, rng.uniform(30, 70))]
    strokes = []
    for key, pattern, velocity in voices:
        touch = rng.uniform(0.8, 1.0, grid.bar) * np.where(on_beats, 1, rng.uniform(0.7, 1.1))
        places = [beat for beat, _ in grid.spans(pattern)] if pattern.any() else []
        strokes += [(beat, key, velocity * touch[round(beat * grid.division) % grid.bar]) for beat in places]
    section = plan.beats_per_bar * pick(rng, (4, 8))
    for beat in range(section, int(plan.beats), section):
        if rng.random() < 0.5:
            steps = np.arange(grid.division * pick(rng, (1, 2)), 0, -1)
            strokes += [(beat - step / grid.division, pick(rng, (_SNARE, *_TOMS)), 95) for step in steps]
        if rng.random() < 0.6:
            strokes.append((beat, _CRASH, 100))
    looseness_s = pick(rng, (0.0, 0.004, 0.009))
    return [(plan.time_s(beat) + rng.normal(0, looseness_s), key, int(level)) for beat, key, level in strokes]
