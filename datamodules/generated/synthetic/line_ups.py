"""The synthetic corpus's ensembles: instrumental pieces, and the band behind a singer."""

import numpy as np

from datamodules.generated.composition import SATB, Plan, chorale, compose, heard_together, pick
from datamodules.generated.composition.plan import PlannedChord
from datamodules.generated.synthetic.additive import AdditivePart, Excitation, draw_instrument
from datamodules.generated.synthetic.signals import CONTROL_RATE, draw
from datamodules.generated.synthetic.tunes import Tune
from notewright.types import Labels, MultiPitch, Note, Notes, midi_to_hz

_Role = tuple[Excitation, tuple[str, ...], tuple[int, int]]
"""An instrument, the styles it may play in, and its range."""

_PIANO: _Role = ("struck", ("piano", "piano", "keyboard", "arpeggios", "chords"), (28, 100))
_GUITAR: _Role = ("plucked", ("strumming", "comping", "fingerpicking", "guitar-solo"), (40, 84))
_RHYTHM_GUITAR: _Role = ("plucked", ("strumming", "comping", "fingerpicking"), (40, 84))
_KEYS: _Role = ("struck", ("chords", "arpeggios", "keyboard"), (43, 84))
_PAD: _Role = ("sustained", ("chords",), (48, 79))
_BASS: _Role = ("plucked", ("bass",), (28, 55))
_HIGH_LINE: _Role = ("sustained", ("legato", "detached"), (58, 93))
_LOW_LINE: _Role = ("sustained", ("legato", "detached"), (36, 70))
# Each ensemble's weight. The one without roles is a chorale.
_ENSEMBLES: dict[tuple[_Role, ...], float] = {
    (_PIANO,): 5,
    (_GUITAR,): 5,
    (_HIGH_LINE,): 1,
    (_LOW_LINE,): 1,
    (_BASS,): 0.5,
    (_PAD,): 0.5,
    (_HIGH_LINE, _LOW_LINE): 1,
    (_HIGH_LINE, _KEYS): 1,
    (_RHYTHM_GUITAR, _BASS, _HIGH_LINE): 1,
    (): 2,
}
# The instruments that play the chords under a singer.
_BACKINGS = (_KEYS,), (_RHYTHM_GUITAR,), (_KEYS, _PAD), (_RHYTHM_GUITAR, _PAD), (_KEYS, _RHYTHM_GUITAR)
# The kinds of instrument that play a second line. One that is listed twice is twice as likely.
_EXCITATIONS: tuple[Excitation, ...] = ("sustained", "sustained", "plucked", "struck")
# Multipitch labels per second.
_LABEL_RATE = 100


def arrange_piece(rng: np.random.Generator, duration_s: float) -> list[AdditivePart]:
    """Draw an ensemble, and compose its parts."""
    plan, tuning = Plan.draw(duration_s, rng), rng.normal(0, 0.07)
    if roles := list(_ENSEMBLES)[draw(rng, np.array(list(_ENSEMBLES.values())))]:
        return [_cast(rng, role, plan, tuning) for role in roles]
    return [
        AdditivePart.played(rng, draw_instrument(rng, "sustained"), notes, tuning, rng.normal(0, 2))
        for notes in chorale(plan, SATB, rng)
    ]


def arrange_band(rng: np.random.Generator, tune: Tune, duration_s: float) -> list[AdditivePart]:
    """Compose the parts that accompany a tune: chords, mostly a bass, and mostly a second line."""
    meter, beats = tune.score.meter, 4 * len(tune.chords)
    size = pick(rng, (3, 3, 4))
    plan = Plan(
        duration_s=duration_s,
        tempo_bpm=meter.tempo_bpm,
        beats_per_bar=4,
        chords=tuple(
            PlannedChord(4 * bar, 4, tones[:size], tune.scale) for bar, tones in enumerate(tune.chords)
        ),
        beat_times_s=meter.first_downbeat_s + np.arange(beats + 8) * 4 * meter.sixteenth_s,
        beat_velocities=np.full(beats + 8, rng.uniform(70, 100)),
        swing_beats=0.0,
    )
    roles = [*pick(rng, _BACKINGS), *([_BASS] if rng.random() < 0.85 else [])]
    parts = [_cast(rng, role, plan, 0.0) for role in roles]
    if rng.random() < 0.7:
        line = compose(pick(rng, ("legato", "detached")), plan, pick(rng, ((52, 76), (60, 86))), rng)
        is_countermelody = rng.random() < 0.25
        if notes := (line if is_countermelody else _in_rests(line, tune.score.notes())):
            # A part's level is taken over the whole recording, its silences included.
            share_db = 10 * np.log10(np.sum(notes.offset_s - notes.onset_s) / duration_s)
            level_db = share_db + (rng.uniform(-7, -1) if is_countermelody else rng.uniform(0, 6))
            parts.append(
                AdditivePart.played(rng, draw_instrument(rng, pick(rng, _EXCITATIONS)), notes, 0.0, level_db)
            )
    return parts


def label_parts(parts: list[AdditivePart]) -> Labels:
    """Return the notes of all parts, with multipitch labels if any pitch moves."""
    played = [note for part in parts for note in part.notes]
    notes = heard_together(Note(n.onset_s, n.offset_s, n.pitch_midi, n.velocity) for n in played)
    if not any(note.bends_semitones for note in played):
        return Labels(notes=notes)
    time_s, pitch_midi = np.concatenate([_contour(note) for note in played], axis=1)
    order = np.argsort(time_s, kind="stable")
    return Labels(notes=notes, multipitch=MultiPitch(time_s[order], midi_to_hz(pitch_midi[order])))


def _cast(rng: np.random.Generator, role: _Role, plan: Plan, tuning: float) -> AdditivePart:
    """Draw an instrument for a role, and compose its part."""
    excitation, styles, pitch_range = role
    notes = compose(pick(rng, styles), plan, pitch_range, rng)
    return AdditivePart.played(rng, draw_instrument(rng, excitation), notes, tuning, rng.normal(0, 2.5))


def _in_rests(line: Notes, sung: Notes) -> Notes:
    """Keep the notes of `line` that overlap no sung note."""
    return Notes(
        note for note in line if not np.any((sung.onset_s < note.offset_s) & (sung.offset_s > note.onset_s))
    )


def _contour(note: Note) -> np.ndarray:
    """Return a row of times and a row of a note's MIDI pitch at each."""
    time_s = (
        np.arange(np.ceil(note.onset_s * _LABEL_RATE), np.ceil(note.offset_s * _LABEL_RATE)) / _LABEL_RATE
    )
    if not note.bends_semitones:
        return np.stack([time_s, np.full(len(time_s), note.pitch_midi)])
    frames = np.arange(len(note.bends_semitones))
    bends = np.interp((time_s - note.onset_s) * CONTROL_RATE, frames, note.bends_semitones)
    return np.stack([time_s, round(note.pitch_midi) + bends])
