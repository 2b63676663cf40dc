"""Played notes beside the written ones: ASAP's pianists, and generated music."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from datamodules.corpora.base import Split
from datamodules.generated.composition import STYLES, Plan, compose, pick, without_overlaps
from datamodules.generated.composition.plan import Event
from datamodules.generated.metrical import Asap
from notewright.formats.beat_tables import read_beats
from notewright.formats.midi_reading import read_midi_notes
from notewright.formats.text import read_text
from notewright.sheets.bars import barred
from notewright.types import Beats, Meter, Notes, along

# A note this little before the last beat is on it, and so is left out with it.
_EARLY_S = 0.04
# The length of a generated piece.
_GENERATED_S = 40.0


@dataclass(frozen=True)
class Performance:
    """Played notes, their bars, and the notes of the score."""

    notes: Notes
    meter: Meter
    written: list[tuple[int, float]]
    """The score's pitches, and their starts in beats from the first downbeat."""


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
    score = read_midi_notes(midi.with_name("midi_score.mid"))
    # Counted by the meter, which fills a long pause with bars.
    counts = np.rint(meter.sixteenths(beats.time_s[:count]) / meter.sixteenths_per_beat)
    starts = along(score.onset_s, score_beats.time_s[:count], counts)
    written = zip(score.pitch_midi.tolist(), starts.tolist(), strict=True)
    return Performance(notes, meter, [(round(pitch), at) for pitch, at in written if at < counts[-1] - 0.01])


@dataclass(frozen=True, eq=False)
class _WrittenPlan(Plan):
    """A plan that records the written notes, and makes its strums wider or tighter by `spread`."""

    spread: float = 1.0
    events: list[Event] = field(default_factory=list)

    def perform(self, events: Iterable[Event], rng: np.random.Generator, one_line: bool = False) -> Notes:
        spread = [event._replace(delay_s=self.spread * event.delay_s) for event in events]
        self.events.extend(spread)
        return super().perform(spread, rng, one_line)


def generated_performance(rng: np.random.Generator) -> Performance:
    """Generate one or two parts, off their beats as loose playing or tracked beats would leave them."""
    drawn = replace(Plan.draw(_GENERATED_S, rng), swing_beats=0.0)
    plan = _WrittenPlan(**vars(drawn), spread=rng.uniform(0.6, 1.7))
    styles = [pick(rng, list(STYLES)) for _ in range(pick(rng, (1, 1, 2)))]
    played = [note for style in styles for note in compose(style, plan, (40, 84), rng)]
    knots_s = np.arange(0, _GENERATED_S, 0.15)
    errors_s = rng.normal(rng.normal(0, 0.015), rng.uniform(0, 0.025), len(knots_s))
    shifts_s = np.interp([note.onset_s for note in played], knots_s, errors_s)
    notes = without_overlaps(
        replace(note, onset_s=max(0, note.onset_s + shift_s), offset_s=note.offset_s + shift_s)
        for note, shift_s in zip(played, shifts_s.tolist(), strict=True)
    )
    meter = Meter(plan.tempo_bpm, (4, 4), plan.beat_times_s[0], tuple(plan.beat_times_s.tolist()))
    return Performance(notes, meter, [(event.pitch, event.beat) for event in plan.events])
