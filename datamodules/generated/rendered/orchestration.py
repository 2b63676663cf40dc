"""Choosing the instruments and their parts, for generated pieces and for passages of MIDI files."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import mido
import numpy as np

from datamodules.generated.composition import SATB, PitchRange, Plan, chorale, compose, pick, without_overlaps
from datamodules.generated.rendered.families import FAMILIES, GENERAL_MIDI, Instrument
from notewright.errors import NotewrightError
from notewright.formats.midi_reading import midi_notes, open_midi
from notewright.types import Notes

# The default weight of each kind of ensemble.
TEXTURES = {"solo": 55.0, "chorale": 22.0, "duet": 13.0, "band": 10.0, "repeats": 0.0}


class InstrumentPart(NamedTuple):
    """The notes that one instrument plays."""

    instrument: Instrument
    notes: Notes


@dataclass(frozen=True)
class Orchestra:
    """The instruments that a corpus can draw from."""

    instruments: tuple[Instrument, ...]
    family_weights: Mapping[str, float]

    def draw(self, rng: np.random.Generator, *wishes: Callable[[Instrument], object]) -> Instrument:
        """Draw a family by its weight, and then an instrument. A wish that none can meet is ignored."""
        able = list(self.instruments)
        for wish in wishes:
            able = [instrument for instrument in able if wish(instrument)] or able
        totals = {family: sum(each.weight for each in able if each.family == family) for family in FAMILIES}
        shares = np.array(
            [self.family_weights[each.family] * each.weight / totals[each.family] for each in able]
        )
        return able[rng.choice(len(able), p=shares / shares.sum())]


def generated(
    texture: str, lead: Instrument, orchestra: Orchestra, duration_s: float, rng: np.random.Generator
) -> list[InstrumentPart]:
    """Compose the parts of a piece in one of `TEXTURES`, led by `lead`."""
    if texture == "chorale":
        return _chorale(lead, orchestra, duration_s, rng)
    plan, family = Plan.draw(duration_s, rng), FAMILIES[lead.family]

    def part(instrument: Instrument, styles: Sequence[str]) -> InstrumentPart:
        return InstrumentPart(instrument, compose(pick(rng, styles), plan, instrument.pitch_range, rng))

    if texture == "repeats":
        return [part(lead, ["repeats"])]
    lines_share = 0.35 if lead.family == "guitar" else 0.15
    harmonises = bool(family.harmonies) and rng.random() > lines_share
    parts = [part(lead, family.harmonies if harmonises else family.lines)]
    if texture != "solo":
        other = orchestra.draw(rng, lambda each: harmonises or FAMILIES[each.family].harmonies)
        styles = FAMILIES[other.family]
        parts.append(part(other, styles.lines if harmonises else styles.harmonies or styles.lines))
    if texture == "band":
        bass = orchestra.draw(rng, lambda each: each.pitch_range[0] <= 40, lambda each: each.family == "bass")
        parts.append(part(bass, ["bass"]))
    return parts


def _chorale(
    lead: Instrument, orchestra: Orchestra, duration_s: float, rng: np.random.Generator
) -> list[InstrumentPart]:
    """Compose a chorale. The lead takes the part that suits it best, with its own family or a mixed one."""
    voices = [SATB[index] for index in pick(rng, ((0, 1, 2, 3),) * 4 + ((0, 1, 3), (0, 2, 3), (0, 2)))]
    one_family = rng.random() < 0.35

    def player(voice: PitchRange) -> Instrument:
        return orchestra.draw(
            rng,
            lambda each: _covers(each, voice) >= 0.8,
            lambda each: each.family == lead.family if one_family else FAMILIES[each.family].sustains,
        )

    led = max(rng.permutation(len(voices)), key=lambda index: _covers(lead, voices[index]))
    players = [lead if index == led else player(voice) for index, voice in enumerate(voices)]
    ranges = [
        _shared(each.pitch_range, voice) if _covers(each, voice) > 0.5 else each.pitch_range
        for each, voice in zip(players, voices, strict=True)
    ]
    plan = Plan.draw(duration_s, rng, tempo_bpm=rng.uniform(55, 130))
    return [InstrumentPart(*pair) for pair in zip(players, chorale(plan, ranges, rng), strict=True)]


def _shared(first: PitchRange, second: PitchRange) -> PitchRange:
    return max(first[0], second[0]), min(first[1], second[1])


def _covers(instrument: Instrument, wanted: PitchRange) -> float:
    """Return the share of the `wanted` pitches that the instrument can play."""
    low, high = _shared(instrument.pitch_range, wanted)
    return (high - low + 1) / (wanted[1] - wanted[0] + 1)


def from_midi(
    path: Path, orchestra: Orchestra, duration_s: float, rng: np.random.Generator
) -> list[InstrumentPart]:
    """Cut a random passage of a MIDI file, and give each channel its own program or a similar one."""
    channels = _channels(open_midi(path))
    if not channels:
        raise NotewrightError(f"{path}: has no pitched notes")
    onsets = np.concatenate([notes.onset_s for _, notes in channels])
    last_start_s = max(onsets.min(), onsets.max() - duration_s)
    start_s = rng.choice(onsets[onsets <= last_start_s]) - min(0.2, duration_s / 4)
    parts = []
    for program, notes in channels:
        passage = without_overlaps(
            replace(note, onset_s=note.onset_s - start_s, offset_s=min(note.offset_s - start_s, duration_s))
            for note in notes
            if 0 <= note.onset_s - start_s < duration_s and 21 <= note.pitch_midi <= 108
        )
        if len(passage):
            parts.append(InstrumentPart(_stand_in(program, passage, orchestra, rng), passage))
    return parts


def _stand_in(program: int, notes: Notes, orchestra: Orchestra, rng: np.random.Generator) -> Instrument:
    """Draw an instrument for a program: itself if there is one, else of its family or its range."""
    family = GENERAL_MIDI[program][0] if program in GENERAL_MIDI else None
    used = int(notes.pitch_midi.min()), int(notes.pitch_midi.max())
    return orchestra.draw(
        rng,
        lambda each: each.program == program,
        lambda each: each.family == family,
        lambda each: _covers(each, used) >= 0.8,
    )


def _channels(midi: mido.MidiFile) -> list[tuple[int, Notes]]:
    """Return the first program and the notes of each channel that has notes."""
    messages = [message for track in midi.tracks for message in track]
    channels = []
    for channel in sorted({message.channel for message in messages if message.type == "note_on"}):
        # The other channels' messages become markers, which keep their share of the time.
        tracks = [
            mido.MidiTrack(
                message if getattr(message, "channel", channel) == channel else _pause(message.time)
                for message in track
            )
            for track in midi.tracks
        ]
        programs = (
            each.program for each in messages if each.type == "program_change" and each.channel == channel
        )
        if len(notes := midi_notes(mido.MidiFile(ticks_per_beat=midi.ticks_per_beat, tracks=tracks))):
            channels.append((next(programs, 0), notes))
    return channels


def _pause(ticks: int) -> mido.MetaMessage:
    return mido.MetaMessage("marker", time=ticks)
