"""Playing a part on an instrument, with articulation, vibrato, swells and slides, and labelling it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from datamodules.generated.composition import pick
from datamodules.generated.composition.plan import SHORTEST_S
from datamodules.generated.rendered.families import FAMILIES, Instrument
from datamodules.generated.rendered.measured_tones import TONE_RATE, MeasuredTone
from notewright.types import Note, Notes

# Pitch and level are computed once in this many samples, and interpolated between.
_CONTROL = 256
_CONTROL_S = _CONTROL / TONE_RATE
_RAMP = np.arange(_CONTROL, dtype=np.float32) / _CONTROL
# A note is rendered for this many time constants of its release, by when it is 43 dB down.
_RELEASE_TIME_CONSTANTS = 5
# Two notes can be slurred if one ends within this of the other's start.
_JOINED_S = 0.03
# A note is never shortened below this, which is just long enough for its label to survive rounding.
_BRIEFEST_S = 1.02 * SHORTEST_S
# A player's vibrato is at most one of these, in semitones.
_WIDEST_VIBRATO = 0.4, 0.4, 0.4, 0.4, 0.8, 1.3
# One sound slides on to further notes for no longer than this.
_LONGEST_SLIDING_S = 3.0
# A soft onset is labelled where a listener would put it: this share into a slow attack, or where a swell
# reaches this share of its full amplitude.
_HEARD_IN_ATTACK, _HEARD_IN_SWELL = 0.6, 0.1


@dataclass(frozen=True, eq=False)
class Played:
    """A note as it sounded, with its pitch over time."""

    note: Note
    time_s: np.ndarray
    pitch_midi: np.ndarray


@dataclass(frozen=True)
class _Stroke:
    """One sound of the instrument, which plays one note or slides through several."""

    note: Note
    slurred_from: float | None = None
    """The pitch before, if this note has no attack of its own."""
    slurred_on: bool = False
    steps: tuple[Note, ...] = ()
    """The notes that the stroke slides or bends through, if it has more than one."""


class Player:
    """One performer, whose habits are drawn once. `tuning` is the ensemble's, in semitones."""

    def __init__(self, instrument: Instrument, tuning: float, rng: np.random.Generator) -> None:
        self.instrument, self.tuning, self.rng = instrument, tuning, rng
        self.family = family = FAMILIES[instrument.family]
        # Playing a neighbouring key's tone at this pitch gives another size of instrument.
        self.borrowing = pick(rng, (-3, -2, -1, 0, 0, 0, 1, 2, 3))
        self.layers = int(rng.integers(40, 70)), int(rng.integers(80, 122))
        self.dynamics, self.tilt_db = rng.uniform(1.0, 1.8), rng.uniform(-3.5, 1)
        self.longest_attack_s = rng.uniform(0.015, 0.06)
        self.release_s = rng.uniform(0.015, 0.06) if family.sustains else rng.uniform(0.012, 0.045)
        self.slurs = family.slurs * rng.random()
        self.glide_s = pick(rng, (0.0, 0.02, 0.04, 0.08))
        self.vibrato = rng.uniform(0.08, pick(rng, _WIDEST_VIBRATO)) if rng.random() < family.vibrato else 0.0
        self.vibrato_hz = rng.uniform(4.5, 7)
        self.scoops = pick(rng, (0.0, 0.0, 0.08, 0.25))
        self.intonation = rng.normal(0, rng.uniform(0, 0.09 if family.vibrato else 0.03), 128)
        self.colouring = rng.uniform(0, 0.6)
        self.slides = pick(rng, (0.0, 0.0, 0.0, 0.15, 0.6)) if family.vibrato else 0.0
        self.slide_s = rng.uniform(0.08, 0.4)
        self.swells = pick(rng, (0.0, 0.0, 0.0, 0.0, 0.2, 0.8)) if family.sustains else 0.0

    def play(self, notes: Notes, mix: np.ndarray, gain: float = 1.0) -> list[Played]:
        """Add the part to `mix`, and return its labels. A note without a usable tone is left out of both."""
        strokes = self._slid(list(notes))
        longest_s: dict[tuple[int, int], float] = {}
        for stroke in strokes:
            note, choice = stroke.note, self._choice(stroke.note)
            highest = max(step.pitch_midi for step in stroke.steps or [note]) - note.pitch_midi
            held_s = (note.offset_s - note.onset_s) * 2 ** ((highest - self.borrowing) / 12)
            longest_s[choice] = max(longest_s.get(choice, 0), held_s)
        tones = {choice: self.instrument.tone(*choice, held_s) for choice, held_s in longest_s.items()}
        playable = [stroke for stroke in strokes if tones[self._choice(stroke.note)]]
        played = []
        for stroke, alone in self._articulated(playable):
            if tone := tones[self._choice(stroke.note)]:
                played += self._sound(stroke, alone, tone, mix, gain)
        return played

    def _choice(self, note: Note) -> tuple[int, int]:
        """Return the key and the velocity of the tone that plays a note."""
        return round(note.pitch_midi) + self.borrowing, self.layers[note.velocity > 72]

    def _slid(self, notes: list[Note]) -> list[_Stroke]:
        """Make a stroke of each note, or of each run of notes that one sound slides through."""
        strokes: list[_Stroke] = []
        alone = _alone(notes)
        for index, note in enumerate(notes):
            before = notes[index - 1]
            if index and alone[index - 1] and alone[index] and self.rng.random() < self.slides:
                first, steps = strokes[-1].note, strokes[-1].steps or (before,)
                joined = abs(note.onset_s - before.offset_s) < 3 * _JOINED_S
                slow = min(note.onset_s - before.onset_s, note.offset_s - note.onset_s) > 0.15
                near = abs(note.pitch_midi - first.pitch_midi) <= (7 if self.family.sustains else 4)
                moves = note.pitch_midi != before.pitch_midi
                if joined and slow and near and moves and note.onset_s - first.onset_s < _LONGEST_SLIDING_S:
                    strokes[-1] = _Stroke(replace(first, offset_s=note.offset_s), steps=(*steps, note))
                    continue
            strokes.append(_Stroke(note))
        return strokes

    def _articulated(self, strokes: list[_Stroke]) -> list[tuple[_Stroke, bool]]:
        """Add slurs and breaks, and pair each stroke with whether it sounds alone and not in a chord."""
        notes = [stroke.note for stroke in strokes]
        alone = _alone(notes)
        latest: dict[float, int] = {}
        for index, note in enumerate(notes):
            if self.family.sustains and (same := latest.get(note.pitch_midi)) is not None:
                # A held sound must break, or a repeated note could not be heard.
                first = notes[same]
                offset_s = max(note.onset_s - self.rng.uniform(0.025, 0.07), first.onset_s + _BRIEFEST_S)
                strokes[same] = replace(
                    strokes[same], note=replace(first, offset_s=min(first.offset_s, offset_s))
                )
            latest[(strokes[index].steps or [note])[-1].pitch_midi] = index
            before = notes[index - 1]
            joined = index and alone[index - 1] and abs(note.onset_s - before.offset_s) < _JOINED_S
            near = 0 < abs(note.pitch_midi - before.pitch_midi) <= (12 if self.family.sustains else 4)
            if (
                joined
                and alone[index]
                and near
                and not strokes[index - 1].steps
                and self.rng.random() < self.slurs
            ):
                strokes[index - 1] = _Stroke(
                    replace(before, offset_s=note.onset_s), strokes[index - 1].slurred_from, slurred_on=True
                )
                strokes[index] = replace(strokes[index], slurred_from=before.pitch_midi)
        return list(zip(strokes, alone, strict=True))

    def _sound(
        self, stroke: _Stroke, alone: bool, tone: MeasuredTone, mix: np.ndarray, gain: float
    ) -> list[Played]:
        """Add one stroke to `mix`, and return the notes that can be heard in it."""
        note, rng = stroke.note, self.rng
        held_s = note.offset_s - note.onset_s
        release_s = 0.012 if stroke.slurred_on else self.release_s * rng.uniform(0.7, 1.3)
        time_s = np.arange(0, held_s + _RELEASE_TIME_CONSTANTS * release_s + _CONTROL_S, _CONTROL_S)
        centre = note.pitch_midi + self.tuning + self.intonation[round(note.pitch_midi)]
        centre = float(np.clip(centre, note.pitch_midi - 0.4, note.pitch_midi + 0.4))
        pitch = centre + self._inflection(stroke, alone, time_s)

        # A slow attack is cut short, so that the sound is plainly there just after the labelled onset.
        start_s, fade_s = max(0, tone.start_s - 0.003), 0.001
        if stroke.slurred_from is not None:
            start_s, fade_s = min(tone.risen_s + 0.06, tone.end_s / 2), 0.02
        elif tone.risen_s - tone.start_s > self.longest_attack_s:
            start_s, fade_s = tone.risen_s - self.longest_attack_s, self.longest_attack_s / 2
        unheard_s = self.family.sustains * max(fade_s / 2, _HEARD_IN_ATTACK * (tone.risen_s - start_s))
        speed = 2 ** ((pitch - tone.pitch_midi) / 12)
        source_s = start_s + _CONTROL_S * (np.cumsum(speed) - speed)
        offset_s = note.onset_s + min(held_s, float(np.interp(tone.end_s, source_s, time_s)))
        if offset_s - note.onset_s < SHORTEST_S - 1e-6:
            return []

        loudness = gain * (note.velocity / 100) ** self.dynamics
        level = loudness * 10 ** (self.tilt_db * (centre - 60) / 240)
        envelope = level * np.exp(-np.maximum(time_s - held_s, 0) / release_s)
        envelope *= np.clip((len(tone.samples) / TONE_RATE - source_s) / 0.03 - 0.3, 0, 1)
        if self.family.sustains and self.family.vibrato:
            envelope *= 10 ** (self._drift(time_s, 0.4) * 1.5 / 20)
        if stroke.slurred_from is None and held_s > 0.4 and rng.random() < self.swells:
            rise = np.minimum(time_s / (held_s * rng.uniform(0.25, 0.9)), 1)
            swell = np.maximum(rise ** rng.uniform(0.7, 2), rng.uniform(0, 0.05))
            envelope *= swell
            unheard_s = max(unheard_s, time_s[np.argmax(swell >= _HEARD_IN_SWELL)])
        sounding = max(2, np.count_nonzero(envelope))
        samples = self._coloured(_read(tone.samples, source_s[:sounding]), centre) * _smooth(
            envelope[:sounding]
        )
        fade = min(round(fade_s * TONE_RATE), len(samples))
        samples[:fade] *= np.arange(fade, dtype=np.float32) / fade
        target = mix[round(note.onset_s * TONE_RATE) :][: len(samples)]
        target += samples[: len(target)]
        # The velocity that General MIDI's square law would give this level.
        velocity = int(np.clip(round(100 * loudness**0.5), 1, 127))
        steps = stroke.steps or (note,)
        ends_s = [*(min(step.onset_s, offset_s) for step in steps[1:]), offset_s]
        starts_s = [step.onset_s for step in steps]
        starts_s[0] += max(0, min(unheard_s, ends_s[0] - note.onset_s - _BRIEFEST_S))
        heard = [
            Note(onset_s, end_s, centre + step.pitch_midi - note.pitch_midi, velocity)
            for step, onset_s, end_s in zip(steps, starts_s, ends_s, strict=True)
            if end_s - onset_s >= SHORTEST_S - 1e-6
        ]
        return [Played(each, note.onset_s + time_s, pitch) for each in heard]

    def _inflection(self, stroke: _Stroke, alone: bool, time_s: np.ndarray) -> np.ndarray:
        """Return a stroke's slides, vibrato and scoops, in semitones from the note's centre."""
        note, rng = stroke.note, self.rng
        bend = np.zeros(len(time_s))
        for before, after in pairwise(stroke.steps):
            room_s = 0.7 * min(after.onset_s - before.onset_s, after.offset_s - after.onset_s)
            progress = (note.onset_s + time_s - after.onset_s) / min(self.slide_s, room_s)
            bend += (after.pitch_midi - before.pitch_midi) * np.clip(progress + 0.5, 0, 1)
        if not alone or not self.family.vibrato:
            return bend
        held_s = note.offset_s - note.onset_s
        if self.family.sustains:
            bend += rng.normal(0, 0.03) + 0.04 * self._drift(time_s, 0.2)
        if self.vibrato and held_s > 0.25:
            swell = (
                np.clip((time_s - rng.uniform(-0.2, 0.2)) / 0.2, 0, 1) * self.vibrato * rng.uniform(0.5, 1.2)
            )
            bend += swell * np.sin(2 * np.pi * self.vibrato_hz * rng.uniform(0.93, 1.07) * time_s)
        distance, reach_s = 0.0, rng.uniform(0.04, 0.12)
        if stroke.slurred_from is not None and self.glide_s:
            # The label changes halfway through a slide.
            distance, reach_s = np.clip(stroke.slurred_from - note.pitch_midi, -3, 3) / 2, self.glide_s
        elif rng.random() < self.scoops:
            distance = -rng.uniform(0.3, 1.0)
        return bend + distance * np.clip(1 - time_s / min(reach_s, held_s / 3), 0, 1) ** 2

    def _drift(self, time_s: np.ndarray, period_s: float) -> np.ndarray:
        knots = self.rng.normal(0, 1, int(time_s[-1] / period_s) + 2)
        return np.interp(time_s / period_s, np.arange(len(knots)), knots)

    def _coloured(self, samples: np.ndarray, pitch_midi: float) -> np.ndarray:
        """Apply a random comb filter, like a new plucking point, so that no two strokes sound alike."""
        period = TONE_RATE / 440 * 2 ** ((69 - pitch_midi) / 12)
        delay = max(1, round(period * self.rng.uniform(0.08, 0.5)))
        samples[delay:] += np.float32(self.colouring * self.rng.uniform(-1, 1)) * samples[:-delay]
        return samples


def _alone(notes: list[Note]) -> list[bool]:
    """Mark the notes during whose opening no other note sounds."""
    onsets, offsets = np.array([(note.onset_s, note.offset_s) for note in notes]).reshape(-1, 2).T
    early = onsets + SHORTEST_S
    return (np.searchsorted(onsets, early) - np.searchsorted(np.sort(offsets), early) <= 1).tolist()


def _smooth(control: np.ndarray) -> np.ndarray:
    """Interpolate from one value for each control step to one for each sample."""
    control = control.astype(np.float32)
    return (control[:-1, None] + np.diff(control)[:, None] * _RAMP).ravel()


def _read(samples: np.ndarray, source_s: np.ndarray) -> np.ndarray:
    """Resample a tone linearly. `source_s` is the place in it at each control step."""
    # Whole and fractional positions are kept apart: float32 alone is too coarse late in a long note.
    position = source_s * TONE_RATE
    whole = position[:-1].astype(np.int64)
    steps = np.diff(position).astype(np.float32)
    fraction = (position[:-1] - whole).astype(np.float32)[:, None] + steps[:, None] * _RAMP
    passed = np.floor(fraction)
    index = (whole[:, None] + passed.astype(np.int64)).ravel()
    here, ahead = samples.take(index, mode="clip"), samples[1:].take(index, mode="clip")
    return here + (ahead - here) * (fraction - passed).ravel()
