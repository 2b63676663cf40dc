"""Played notes beside the written ones: ASAP's pianists, and generated music."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from datamodules.corpora.base import Split
from datamodules.generated.composition import SATB, STYLES, Plan, chorale, compose, pick, without_overlaps
from datamodules.generated.composition.plan import Event
from datamodules.generated.metrical import Asap
from notewright.formats.beat_tables import read_beats
from notewright.formats.midi_reading import midi_notes, open_midi, read_midi_notes
from notewright.formats.text import read_text
from notewright.models.rhythm.settings import HANDS
from notewright.sheets.bars import barred
from notewright.types import Beats, Meter, Notes, along

# A note this little before the last beat is on it, and so is left out with it.
_EARLY_S = 0.04
# The length of a generated piece.
_GENERATED_S = 40.0
# The share of the generated pieces that are for two hands, and the styles of each hand.
_TWO_HANDED_SHARE = 0.45
_RIGHT_STYLES = "legato", "legato", "detached", "chords", "arpeggios"
_LEFT_STYLES = "chords", "chords", "arpeggios", "arpeggios", "bass"


@dataclass(frozen=True)
class Performance:
    """Played notes, their bars, and the notes of the score."""

    notes: Notes
    meter: Meter
    written: list[tuple[int, float]]
    """The score's pitches, and their starts in beats from the first downbeat."""
    hands: dict[tuple[int, float], str] = field(default_factory=dict)
    """Which of `HANDS` has each of `written` on its staff, where that is known."""


def asap_performances(folder: Path, split: Split, duration_s: float = np.inf) -> Iterator[Performance]:
    for recording in Asap(folder).recordings(split):
        midi, labels = recording.files  # type: ignore[attr-defined]
        if performance := read_performance(midi, labels, duration_s):
            yield performance


def read_performance(midi: Path, labels: Path, duration_s: float) -> Performance | None:
    """Read a performance as far as its first time signature holds. None if its beats are not the score's."""
    beats = read_beats(labels, strict=False)
    score_beats = read_beats(midi.with_name("midi_score_annotations.txt"), strict=False)
    marks = re.findall(r"^(\S+)\t.*,(\d+)/(\d+)", read_text(labels), re.MULTILINE)
    if len(beats) != len(score_beats) or not marks:
        return None
    changes_s = [float(mark[0]) for mark in marks if mark[1:] != marks[0][1:]]
    count = int(np.sum(beats.time_s <= min([beats.time_s[0] + duration_s, *changes_s])))
    signature = int(marks[0][1]), int(marks[0][2])
    _, meter = barred(Beats(beats.time_s[:count], beats.place[:count]), signature=signature)
    if meter is None:
        return None
    end_s = beats.time_s[count - 1] - _EARLY_S
    notes = Notes(
        replace(n, offset_s=min(n.offset_s, end_s + 1)) for n in read_midi_notes(midi) if n.onset_s < end_s
    )
    score = open_midi(midi.with_name("midi_score.mid"))
    # Counted by the meter, which fills a long pause with bars.
    counts = np.rint(meter.sixteenths(beats.time_s[:count]) / meter.sixteenths_per_beat)
    staves = []
    for track in range(len(score.tracks)):
        staff = midi_notes(score, track=track)
        starts = along(staff.onset_s, score_beats.time_s[:count], counts)
        written = zip(staff.pitch_midi.tolist(), starts.tolist(), strict=True)
        staves.append([(round(pitch), at) for pitch, at in written if at < counts[-1] - 0.01])
    return _performance(notes, meter, staves)


def _performance(notes: Notes, meter: Meter, staves: list[list[tuple[int, float]]]) -> Performance:
    """Make a performance from the written notes of each staff. Two staves are the right and the left hand."""
    named = zip(HANDS, staves, strict=True) if len(staves) == len(HANDS) else ()
    hands = {note: hand for hand, staff in named for note in staff}
    return Performance(notes, meter, [note for staff in staves for note in staff], hands)


@dataclass(frozen=True, eq=False)
class _WrittenPlan(Plan):
    """A plan that records the written notes, and makes its strums wider or tighter by `spread`."""

    spread: float = 1.0
    parts: list[list[tuple[int, float]]] = field(default_factory=list)
    """The pitches and starts of each part that was played."""

    def perform(self, events: Iterable[Event], rng: np.random.Generator, one_line: bool = False) -> Notes:
        spread = [event._replace(delay_s=self.spread * event.delay_s) for event in events]
        self.parts.append([(event.pitch, event.beat) for event in spread])
        return super().perform(spread, rng, one_line)


def generated_performance(rng: np.random.Generator) -> Performance:
    """Generate a few parts, off their beats as loose playing or tracked beats would leave them."""
    drawn = replace(Plan.draw(_GENERATED_S, rng), swing_beats=0.0)
    plan = _WrittenPlan(**vars(drawn), spread=rng.uniform(0.6, 1.7))
    if is_two_handed := rng.random() < _TWO_HANDED_SHARE:
        parts = _for_two_hands(plan, rng)
    else:
        styles = [pick(rng, list(STYLES)) for _ in range(pick(rng, (1, 1, 2)))]
        parts = [compose(style, plan, (40, 84), rng) for style in styles]
    played = [note for part in parts for note in part]
    knots_s = np.arange(0, _GENERATED_S, 0.15)
    errors_s = rng.normal(rng.normal(0, 0.015), rng.uniform(0, 0.025), len(knots_s))
    shifts_s = np.interp([note.onset_s for note in played], knots_s, errors_s)
    notes = without_overlaps(
        replace(note, onset_s=max(0, note.onset_s + shift_s), offset_s=note.offset_s + shift_s)
        for note, shift_s in zip(played, shifts_s.tolist(), strict=True)
    )
    meter = Meter(plan.tempo_bpm, (4, 4), plan.beat_times_s[0], tuple(plan.beat_times_s.tolist()))
    half = len(plan.parts) // 2
    staves = (plan.parts[:half], plan.parts[half:]) if is_two_handed else (plan.parts,)
    return _performance(notes, meter, [[note for part in staff for note in part] for staff in staves])


def _for_two_hands(plan: Plan, rng: np.random.Generator) -> list[Notes]:
    """Compose a chorale, or a tune over an accompaniment. The first half of the parts are the right hand's.

    ASAP has little that is so simple, and in which the left hand's chords reach above middle C.
    """
    if rng.random() < 0.25:
        return chorale(plan, SATB, rng)
    top, style = int(rng.integers(55, 69)), pick(rng, _LEFT_STYLES)
    right = compose(pick(rng, _RIGHT_STYLES), plan, (top + int(rng.integers(-1, 6)), top + 22), rng)
    return [right, compose(style, plan, (top - int(rng.integers(14, 26)), top), rng)]
