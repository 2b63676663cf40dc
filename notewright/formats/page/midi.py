"""Keeps the page in step with its MIDI file, in the times that it shows and in how it writes edits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from notewright.formats.midi_cleaning import AUDIO_START
from notewright.formats.midi_writing import Grid, ended_when_struck_again, note_keys, note_ticks
from notewright.formats.tempo_map import tempo_map_of
from notewright.parts import PARTS_TRACK, by_part, pitched
from notewright.sheets.key_finding import keys_of_notes
from notewright.sheets.keys import keys_on_bar_lines
from notewright.types import NO_BEATS, Meter, Notes, Transcription


@dataclass(frozen=True)
class MidiSettings:
    """The arguments of `write_midi` with which the page's MIDI file was written."""

    multiple_pitch_bends: bool = False
    program: int | Mapping[str, int] | None = None
    quantise: bool = False
    tempo_bpm: float | None = None


def midi_content(result: Transcription, meter: Meter | None, settings: MidiSettings) -> dict[str, Any]:
    """Return what `scripts/midi.js` needs to know."""
    keys = result.keys or keys_of_notes(pitched(result.notes))
    by_time = {key.onset_s: key for key in keys}
    if meter is not None and (settings.tempo_bpm is None or settings.quantise):
        by_time = {float(meter.time_s(line)): key for line, key in keys_on_bar_lines(keys, meter).items()}
    return {
        "hasMultipleBends": settings.multiple_pitch_bends,
        "program": None if isinstance(settings.program, Mapping) else settings.program,
        "tempo": settings.tempo_bpm,
        "keys": [[time_s, key.sharps % 256, int(key.minor)] for time_s, key in by_time.items()],
        "hasKeyWithoutBars": result.keys is not None,
        "audioStartMarker": AUDIO_START.decode(),
        "partsTrackName": PARTS_TRACK,
    }


def as_quantised(result: Transcription, meter: Meter) -> Transcription:
    """Move the notes and the beats to the times that they have in the quantised MIDI file."""
    tempi, grid, notes = tempo_map_of(meter), Grid.of(result.notes, meter), []
    for own in by_part(result.notes).values():
        starts, ends = note_ticks(own, tempi, grid)
        ends = ended_when_struck_again(starts, ends, note_keys(own))
        onsets_s, offsets_s = (np.maximum(tempi.time_s(ticks), 0).tolist() for ticks in (starts, ends))
        notes += [
            replace(note, onset_s=onset_s, offset_s=offset_s)
            for note, onset_s, offset_s in zip(own, onsets_s, offsets_s, strict=True)
            if offset_s > onset_s
        ]
    beats, beat = result.beats or NO_BEATS, meter.sixteenths_per_beat
    beats_s = tempi.time_s(tempi.ticks_at(np.rint(meter.sixteenths(beats.time_s) / beat) * beat))
    return replace(result, notes=Notes(notes), beats=replace(beats, time_s=np.maximum(beats_s, 0)))
