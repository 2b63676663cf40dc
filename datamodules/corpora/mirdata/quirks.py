"""What mirdata's types do not say about single loaders: better defaults, and faults to work around."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from datamodules.corpora.mirdata.conversion import to_beats
from datamodules.corpora.mirdata.dali import read_dali_notes
from datamodules.corpora.mirdata.indexed import Track, mirdata_module
from datamodules.corpora.mirdata.instrumental import GUITARSET_MISALIGNED
from datamodules.corpora.mirdata.slakh import read_slakh_notes, stem_of
from datamodules.corpora.mirdata.voices import read_tonas_notes
from notewright.formats.midi_reading import read_midi_notes
from notewright.formats.note_tables import notes_from_rows
from notewright.types import Beats, Notes


@dataclass(frozen=True)
class Quirks:
    """How one loader departs from the general rules."""

    audio: tuple[str, ...] = ()
    """The audio to take by default, the best first."""
    preferred: tuple[str, ...] = ()
    """Annotations that go before the others of their kind."""
    only_by_name: tuple[str, ...] = ()
    """Annotations that are never taken by default."""
    group_pattern: str | None = None
    """The part of an id that names the group, where no attribute does."""
    is_unusable: Callable[[Track], bool] = lambda track: False
    readers: Mapping[str, tuple[str, Callable[[Track], Any]]] = field(default_factory=dict)
    """Annotations that are not taken from mirdata: each one's field of `Labels`, and how to read it."""
    read_midi: Callable[[Path, bool], Notes] = read_midi_notes
    """Reads notes from a MIDI file, with or without the pedal (mirdata ignores it)."""
    karaoke: bool = False
    """The accompaniment is on the left channel and the voice on the right."""
    downloads: tuple[str, ...] = ()
    """The remote files to fetch, where the others repeat them."""


def _filosax_notes(track: Track) -> Notes:
    rows = [(note.a_start_time, note.a_end_time, note.midi_pitch) for note in track.notes]
    return notes_from_rows(Path(track.annotation_path), np.array(rows, float).reshape(-1, 3))


def _jtd_beats(track: Track) -> Beats:
    return to_beats(Path(track.beats_path), mirdata_module("jtd").load_beats(track.beats_path, 0))


def _is_drum_stem(track: Track) -> bool:
    return hasattr(track, "track_id") and stem_of(Path(track.midi_path))["is_drum"]


QUIRKS = {
    # The audio of one singer's microphones, or else of the room's. A group is one ensemble in one piece.
    "dagstuhl_choirset": Quirks(
        audio=("audio_dyn", "audio_hsm", "audio_lrx", "audio_stm"),
        preferred=("f0_manual_lrx", "f0_crepe_lrx"),
        group_pattern="^DCS_[^_]+_[^_]+",
    ),
    # mirdata would unpickle the labels with whatever code they name.
    "dali": Quirks(
        only_by_name=("words", "lines", "paragraphs"),
        readers={"notes": ("notes", lambda track: read_dali_notes(Path(track.annotation_path)))},
    ),
    # `note_name` is not of the type that it declares. A group is one string and fret through every effect.
    "egfxset": Quirks(only_by_name=("note_name",), group_pattern="[^/]+$"),
    # The notes are a list of the loader's own objects. A group is one piece.
    "filosax": Quirks(readers={"notes": ("notes", _filosax_notes)}, group_pattern=r"^multitrack_\d+"),
    # These are drum strokes, though their type is that of beats.
    "four_way_tabla": Quirks(only_by_name=("onsets_b", "onsets_d", "onsets_rb", "onsets_rt")),
    # In 6/8, the loader finds two beats in a bar but counts them up to six.
    "groove_midi": Quirks(is_unusable=lambda track: track.time_signature == "6-8"),
    "guitarset": Quirks(
        audio=("audio_mic", "audio_mix", "audio_hex_cln", "audio_hex"),
        is_unusable=lambda track: track.track_id in GUITARSET_MISALIGNED,
    ),
    "ikala": Quirks(karaoke=True),
    # A player's own beats have a gap wherever the player rests, so the trio's are taken.
    "jtd": Quirks(readers={"beats": ("beats", _jtd_beats)}),
    "maestro": Quirks(downloads=("all",)),
    "mdb_stem_synth": Quirks(group_pattern="^MusicDelta_[^_]+|^[^_]+"),
    # Melody extraction is scored on the second definition.
    "medleydb_melody": Quirks(preferred=("melody2",), only_by_name=("melody3",)),
    # `sama` marks only the start of each cycle.
    "saraga_carnatic": Quirks(only_by_name=("sama",)),
    "saraga_hindustani": Quirks(only_by_name=("sama",)),
    # `multif0` repeats the notes at every MIDI tick, which is slow and adds nothing.
    "slakh": Quirks(only_by_name=("multif0",), is_unusable=_is_drum_stem, read_midi=read_slakh_notes),
    "tonas": Quirks(
        preferred=("f0_corrected",),
        readers={"notes": ("notes", lambda track: read_tonas_notes(Path(track.notes_path)))},
    ),
}
