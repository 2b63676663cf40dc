"""Passages of MIDI arrangements, with their tracks sorted into tunes, accompaniment and drums."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from datamodules.generated.band.piece import BandPassage, Track
from datamodules.generated.composition import pick, without_overlaps
from datamodules.generated.rendered.drums import Hit
from datamodules.generated.rendered.soundfonts import DRUM_KITS
from notewright import parts
from notewright.errors import NotewrightError
from notewright.formats.midi_reading import DRUM_CHANNEL, open_midi, timed_messages
from notewright.formats.text import read_text
from notewright.types import Chord, Note, Notes

# RWC puts further drums on any channel, and says so only in the track's name.
_DRUM_NAME = re.compile(r"drum|\bdr\b|\bper(c|\b)|\b(bd|sd|hh|hat|toms?|kick|snare)\b|conga|cym|taiko|loop")
_TUNE_NAME = re.compile(r"melo|\bvo(cal)?\b|\buta\b")
_PIANO_NAME = re.compile(r"p(iano|\W?f)|\ba\W?p\b|org|gt|guitar|bass")
# General MIDI's drum channel, counted from 0.
# The sustain pedal's controller.
_SUSTAIN = 64
# Harmonics, timpani, hits, stacked fifths and effects have no one pitch, and choirs would pass for a singer.
_LEFT_OUT = {14, 31, 47, 52, 53, 54, 55, 85, 86, 91, 96, 97, 101, 103, *range(112, 128)}
# The programs that may play a sung tune.
_LEADS = 22, 26, 29, 30, 40, 40, 56, 57, 65, 65, 66, 66, 71, 73, 80, 81
# More tracks than this would take long to render, and hardly be heard.
_MOST_ACCOMPANISTS = 5
# The share of passages in which an instrument plays the tune, and so teaches what is not a voice.
_PLAYED_TUNE_SHARE = 0.3
# How often each part of the band plays a passage.
_LINE_UPS = {"band": 0.76, "no drums": 0.08, "no bass": 0.04, "alone": 0.07, "rhythm": 0.03, "drums": 0.02}


def arranged(midi: Path, chord_file: Path | None, duration_s: float, rng: np.random.Generator) -> BandPassage:
    """Draw a passage, for the whole band or some of it. A sung tune is mostly left out."""
    tracks, drums = read_arrangement(midi)
    onsets_s = np.concatenate([[hit[0] for hit in drums], *(track.notes.onset_s for track in tracks)])
    start_s = rng.uniform(onsets_s.min() - 1, max(onsets_s.max() - duration_s + 2, onsets_s.min()))
    tracks = [track._replace(notes=_within(track.notes, start_s, duration_s)) for track in tracks]
    tracks = sorted((track for track in tracks if len(track.notes)), key=_sounding_s, reverse=True)
    basses = [track for track in tracks if parts.part_of_program(track.program) == parts.BASS]
    tunes = [track for track in tracks if track.is_lead and track not in basses]
    others = [track for track in tracks if track not in basses + tunes][
        : rng.integers(2, _MOST_ACCOMPANISTS + 1)
    ]
    tunes = [
        track._replace(program=pick(rng, _LEADS)) for track in tunes[: rng.random() < _PLAYED_TUNE_SHARE]
    ]
    hits = [
        (
            max(time_s - start_s + rng.normal(0, 0.004), 0),
            key,
            int(np.clip(level + rng.normal(0, 6), 10, 127)),
        )
        for time_s, key, level in drums
        if 0 <= time_s - start_s < duration_s - 0.02
    ]
    line_up = rng.choice(list(_LINE_UPS), p=list(_LINE_UPS.values()))
    playing = {
        "no bass": others + tunes,
        "alone": others[:1],
        "rhythm": basses[:1],
        "drums": [],
    }.get(line_up, basses[:1] + others + tunes)
    passage = BandPassage(duration_s, playing, [] if line_up in ("no drums", "alone") else hits)
    if not passage.tracks:
        passage.chords = (Chord(0.0, duration_s, "N"),)
    elif chord_file and line_up not in ("rhythm", "alone"):
        passage.chords = tuple(
            Chord(max(chord.onset_s - start_s, 0), min(chord.offset_s - start_s, duration_s), chord.label)
            for chord in _read_rwc_chords(chord_file)
            if chord.offset_s > start_s and chord.onset_s < start_s + duration_s
        )
    return passage


def _sounding_s(track: Track) -> float:
    return float(np.sum(track.notes.offset_s - track.notes.onset_s + 0.1))


def _within(notes: Notes, start_s: float, duration_s: float) -> Notes:
    """Cut a passage out of a track. A note that is held into the passage is struck at its start."""
    heard = np.flatnonzero((notes.offset_s > start_s + 0.2) & (notes.onset_s < start_s + duration_s))
    return without_overlaps(
        replace(
            note, onset_s=max(note.onset_s - start_s, 0), offset_s=min(note.offset_s - start_s, duration_s)
        )
        for note in map(notes.__getitem__, heard.tolist())
    )


@lru_cache(maxsize=1)
def read_arrangement(path: Path) -> tuple[list[Track], list[Hit]]:
    """Read a MIDI file's pitched tracks, with the pedal applied, and its drum hits."""
    midi = open_midi(path)
    names = [track.name.lower() for track in midi.tracks]
    # A program belongs to its track where the track sets one, since two ports may share a channel's number.
    programs: dict[tuple[int | None, int], int] = {}
    notes: dict[tuple[int, int, int], list[Note]] = defaultdict(list)
    held: dict[tuple[int, int], dict[int, tuple[float, int, int]]] = defaultdict(dict)
    pedalled: dict[tuple[int, int], set[int]] = {}
    drums: list[Hit] = []

    def release(player: tuple[int, int], key: int, time_s: float) -> None:
        if key in held[player]:
            onset_s, velocity, program = held[player].pop(key)
            notes[*player, program].append(Note(onset_s, max(time_s, onset_s + 0.06), key, velocity))

    for time_s, index, message in timed_messages(midi):
        player = index, getattr(message, "channel", 0)
        if message.type == "program_change":
            programs[player] = programs[None, message.channel] = message.program
        elif message.is_cc(_SUSTAIN) and message.value >= 64:
            pedalled.setdefault(player, set())
        elif message.is_cc(_SUSTAIN):
            for key in pedalled.pop(player, ()):
                release(player, key, time_s)
        elif message.type == "note_on" and message.velocity:
            program = programs.get(player, programs.get((None, message.channel), 0))
            if message.channel == DRUM_CHANNEL or _DRUM_NAME.search(names[index]):
                drums += [(time_s, message.note, message.velocity)] * (35 <= message.note <= 81)
            elif _is_pitched(program, message.channel, names[index]) and 23 <= message.note <= 100:
                release(player, message.note, time_s)
                pedalled.get(player, set()).discard(message.note)
                held[player][message.note] = time_s, message.velocity, program
        elif message.type in ("note_on", "note_off") and player in pedalled:
            pedalled[player].add(message.note)
        elif message.type in ("note_on", "note_off"):
            release(player, message.note, time_s)
    tracks = [
        Track(program, Notes(played), bool(_TUNE_NAME.search(names[index])))
        for (index, _, program), played in notes.items()
    ]
    if not tracks and not drums:
        raise NotewrightError(f"{path}: has no notes that a band could play")
    return tracks, drums


def _is_pitched(program: int, channel: int, name: str) -> bool:
    may_be_a_kit = channel in (10, 11) and program in DRUM_KITS and not _PIANO_NAME.search(name)
    return program not in _LEFT_OUT and not may_be_a_kit


def _read_rwc_chords(path: Path) -> list[Chord]:
    try:
        rows = [line.split(";") for line in read_text(path).splitlines()[1:] if line.strip()]
        return [Chord(float(start), float(end), label.strip()) for start, end, label in rows]
    except ValueError:
        raise NotewrightError(f"{path}: not RWC's table of t_start;t_end;chord") from None
