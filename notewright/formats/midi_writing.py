"""Writes notes as a Standard MIDI File, at the times that they have in the audio."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.formats.midi_cleaning import AUDIO_START
from notewright.formats.programs import program_of_part, programs_by_part
from notewright.formats.tempo_map import TICKS_PER_QUARTER, TempoMap, fixed_tempo, tempo_map_of
from notewright.parts import DRUMS, PARTS_TRACK, by_part, pitched
from notewright.sheets.bars import NOMINAL_BPM, beat_quarters, check_meter
from notewright.sheets.divisions import snapped
from notewright.sheets.drums import place_hits
from notewright.sheets.grid import TICKS
from notewright.sheets.key_finding import keys_of_notes
from notewright.sheets.keys import GivenKey, given_keys, keys_on_bar_lines
from notewright.sheets.quantise import is_on_grid
from notewright.sheets.swing import Swing, find_swing
from notewright.types import Key, Meter, Notes

PLAIN_PROGRAM = 4
"""Notes that have no part are played by an electric piano."""
# In semitones. The file states the smallest range between these that holds its bends.
_USUAL_BEND_RANGE, _WIDEST_BEND_RANGE = 2, 24
_BEND_CENTRE = 8192
_PLAIN_CHANNEL, _DRUM_CHANNEL = 0, 9
_NOTE_OFF, _NOTE_ON, _CONTROL, _PROGRAM, _BEND = 0x80, 0x90, 0xB0, 0xC0, 0xE0
_META, _END = 0xFF, b"\x00\xff\x2f\x00"
_CLOCKS_PER_QUARTER = 24


class Grid(NamedTuple):
    """What all the parts of a quantised file are snapped to."""

    meter: Meter
    swing: Swing

    @classmethod
    def of(cls, notes: Notes, meter: Meter) -> "Grid":
        return cls(meter, find_swing(notes, meter))


def write_midi(
    path: Path | str,
    notes: Notes,
    meter: Meter | None = None,
    multiple_pitch_bends: bool = False,
    *,
    program: int | str | Mapping[str, int] | None = None,
    quantise: bool = False,
    tempo_bpm: float | None = None,
    key: GivenKey | None = None,
) -> float:
    """Write notes as MIDI, and return how many seconds into the file the audio starts.

    That is 0 without a meter. With one, the file starts on a bar line, which may lie before the audio. A
    marker then shows where the audio starts, and `read_notes` counts its times from there.

    Notes with parts get a named track for each part, with the drums on channel 10.

    Args:
        meter: Gives the file its tempi and bars, and adds a key signature.
        multiple_pitch_bends: A bend moves a whole channel. So only notes that sound alone keep their bends,
            unless this spreads the notes over channels.
        program: A General MIDI name, or a number from 0 to 127. It replaces every pitched part's own.
            A mapping gives numbers to some parts, by their names.
        quantise: Snap the notes to the divisions of the meter's beats. Without a meter they stay as they are.
        tempo_bpm: One tempo for the file in place of the meter's. The notes keep their times, and the bars
            count from 0 s. With `quantise`, the notes keep their places in the meter's bars instead.
        key: Such as `F#m`, or a result's `keys`. By default a file with bars gets the key of its notes.
    """
    programs = programs_by_part(notes, program)
    if meter is not None:
        check_meter(meter)
    tempi, on_its_beats = _tempo_map(meter, quantise, tempo_bpm)
    keys = given_keys(key) if key is not None else keys_of_notes(pitched(notes)) if on_its_beats else ()
    changes = _changes(tempi) + _key_signatures(keys, tempi, meter if on_its_beats else None)
    grid = Grid.of(notes, meter) if quantise and meter is not None else None
    changes += _tuning_markers(notes, tempi, grid)
    if any(notes.part):
        if multiple_pitch_bends and any(note.bends_semitones for note in notes):
            raise NotewrightError(
                "multiple pitch bends need all the channels, but here each part has its own"
            )
        conductor = _track_name(PARTS_TRACK) + _encoded(np.zeros((0, 4), np.int64), changes)
        tracks = [conductor, *_part_tracks(notes, tempi, grid, programs)]
    else:
        number = programs.get("", PLAIN_PROGRAM)
        preamble, events = _played(notes, tempi, grid, _PLAIN_CHANNEL, number, multiple_pitch_bends)
        opening = b"".join(bytes([0, *message]) for tick, message in changes if not tick)
        tracks = [opening + preamble + _encoded(events, [change for change in changes if change[0]])]
    header = struct.pack(">4sIHHH", b"MThd", 6, len(tracks) > 1, len(tracks), TICKS_PER_QUARTER)
    chunks = (struct.pack(">4sI", b"MTrk", len(track + _END)) + track + _END for track in tracks)
    with atomic_path(Path(path)) as partial:
        partial.write_bytes(header + b"".join(chunks))
    return tempi.lead_s


def _tuning_markers(notes: Notes, tempi: TempoMap, grid: Grid | None) -> list[tuple[int, list[int]]]:
    """Return a marker that states the tuning at the start, and one at each note that changes it."""
    if not notes.has_tuning:
        return []
    changes = np.flatnonzero(np.diff(notes.tuning_hz)) + 1
    ticks = [0, *note_ticks(notes, tempi, grid)[0][changes].tolist()]
    texts = (f"A4 = {hz:g} Hz".encode() for hz in notes.tuning_hz[np.append(0, changes)])
    return [(tick, [_META, 0x06, len(text), *text]) for tick, text in zip(ticks, texts, strict=True)]


def _part_tracks(
    notes: Notes, tempi: TempoMap, grid: Grid | None, programs: Mapping[str, int]
) -> Iterator[bytes]:
    """Yield a named track for each part, on a channel of its own."""
    free = [channel for channel in range(16) if channel != _DRUM_CHANNEL]
    for name, own in by_part(notes).items():
        if name == DRUMS:
            channel, number = _DRUM_CHANNEL, program_of_part(name)
        elif free:
            channel, number = free.pop(0), programs.get(name, program_of_part(name))
        else:
            raise NotewrightError("the notes have more parts than the 15 that MIDI has channels for")
        preamble, events = _played(own, tempi, grid, channel, number)
        yield _track_name(name) + preamble + _encoded(events, [])


def _played(
    notes: Notes,
    tempi: TempoMap,
    grid: Grid | None,
    channel: int,
    program: int,
    multiple_pitch_bends: bool = False,
) -> tuple[bytes, np.ndarray]:
    """Return the messages that set up one instrument, and the events of its notes and bends."""
    starts, ends = note_ticks(notes, tempi, grid)
    keys, bends = note_keys(notes), [note.bends_semitones for note in notes]

    bent = np.array([any(values) for values in bends], bool)
    if multiple_pitch_bends:
        channels = _own_channels(starts, ends, bent)
        bent &= channels != _PLAIN_CHANNEL
    else:
        channels = np.full(len(notes), channel)
        bent &= _alone(starts, ends)
    ends = ended_when_struck_again(starts, ends, 128 * channels + keys)
    curves = [np.asarray(bends[index]) for index in np.flatnonzero(bent)]
    bend_range, resets, moves = _bend_events(starts[bent], ends[bent], channels[bent], curves)

    sounding = ends > starts
    note_offs = _events(ends, _NOTE_OFF + channels, keys, 0)[sounding]
    note_ons = _events(starts, _NOTE_ON + channels, keys, np.clip(notes.velocity, 1, 127))[sounding]
    # The sort is stable, so within a tick a channel is released, centred and bent before it is struck.
    events = np.concatenate([note_offs, resets, moves, note_ons])
    events = events[np.argsort(events[:, 0], kind="stable")]

    return _preamble(sorted({channel, *channels.tolist()}), program, bend_range), events


def note_keys(notes: Notes) -> np.ndarray:
    """Return the MIDI key that plays each note."""
    return np.clip(np.rint(notes.pitch_midi), 0, 127).astype(np.int64)


def _track_name(name: str) -> bytes:
    # One byte states a length of up to 127. A character that is cut in half is dropped.
    text = name.encode(errors="replace")[:127].decode(errors="ignore").encode()
    return bytes([0, _META, 0x03, len(text)]) + text


def midi_timing(meter: Meter | None, quantise: bool, tempo_bpm: float | None) -> float | None:
    """Return what `write_midi` would for these arguments, or None if its file would run at another speed."""
    return (
        None if _is_retimed(meter, quantise, tempo_bpm) else _tempo_map(meter, quantise, tempo_bpm)[0].lead_s
    )


def _is_retimed(meter: Meter | None, quantise: bool, tempo_bpm: float | None) -> bool:
    if meter is None or tempo_bpm is None or not quantise:
        return False
    return bool(meter.beats_s) or tempo_bpm != meter.tempo_bpm


def _tempo_map(meter: Meter | None, quantise: bool, tempo_bpm: float | None) -> tuple[TempoMap, bool]:
    """Return the file's tempo map, and whether its bars are the meter's."""
    check_meter(fixed := Meter(NOMINAL_BPM if tempo_bpm is None else tempo_bpm))
    steady = fixed_tempo(fixed.tempo_bpm, (meter or fixed).time_signature)
    if meter is None or (tempo_bpm is not None and not quantise):
        return steady, False
    own = tempo_map_of(meter)
    if not _is_retimed(meter, quantise, tempo_bpm):
        return own, True
    return replace(steady, signatures=own.signatures, downbeat=own.downbeat), True


def note_ticks(notes: Notes, tempi: TempoMap, grid: Grid | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the notes' starts and ends in ticks, snapped to `grid` if there is one."""
    # Rounded as a table stores them, so that converting the table gives the same file.
    times_s = np.maximum(notes.onset_s, 0).round(6), notes.offset_s.round(6)
    if grid is None:
        starts, ends = map(tempi.ticks, times_s)
    elif is_on_grid(notes, grid.meter):
        starts, ends = (tempi.ticks_at(np.rint(grid.meter.sixteenths(time_s))) for time_s in times_s)
    elif DRUMS in notes.part:
        placed = place_hits(notes, *grid, as_played=True) / TICKS
        starts, ends = tempi.ticks_at(placed), tempi.ticks_at(placed + 0.5)
    else:
        starts, ends = (tempi.ticks_at(ticks / TICKS) for ticks in snapped(notes, *grid))
    starts = np.maximum(starts, 0)
    return starts, np.maximum(ends, starts + 1)


def _alone(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Mark the notes that overlap no other."""
    alone = np.ones(len(starts), bool)
    alone[1:] &= starts[1:] >= np.maximum.accumulate(ends)[:-1]
    alone[:-1] &= ends[:-1] <= starts[1:]
    return alone


def _own_channels(starts: np.ndarray, ends: np.ndarray, bent: np.ndarray) -> np.ndarray:
    """Give each bent note the channel that has been free longest.

    Notes without bends, and those for which no channel is free, share the plain channel.
    """
    channels = np.full(len(starts), _PLAIN_CHANNEL)
    free_from = {channel: 0 for channel in range(16) if channel not in (_PLAIN_CHANNEL, _DRUM_CHANNEL)}
    for index in np.flatnonzero(bent):
        channel = min(free_from, key=free_from.__getitem__)
        if free_from[channel] <= starts[index]:
            channels[index], free_from[channel] = channel, int(ends[index])
    return channels


def ended_when_struck_again(starts: np.ndarray, ends: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """End each note when its key is struck again, or its release would cut the next note short."""
    order = np.argsort(keys, kind="stable")
    repeated = keys[order[:-1]] == keys[order[1:]]
    first, second = order[:-1][repeated], order[1:][repeated]
    ends = ends.copy()
    ends[first] = np.minimum(ends[first], starts[second])
    return ends


def _bend_events(
    starts: np.ndarray, ends: np.ndarray, channels: np.ndarray, curves: list[np.ndarray]
) -> tuple[int, np.ndarray, np.ndarray]:
    """Return the bend range in semitones, the events that reset a bend, and those that set one."""
    semitones = np.concatenate([np.zeros(0), *curves])
    bend_range = int(
        np.clip(np.ceil(np.abs(semitones).max(initial=0)), _USUAL_BEND_RANGE, _WIDEST_BEND_RANGE)
    )
    values = np.clip(np.rint(_BEND_CENTRE * (1 + semitones / bend_range)), 0, 2**14 - 1).astype(np.int64)

    counts = np.array([len(curve) for curve in curves], np.int64)
    note = np.repeat(np.arange(len(curves)), counts)
    step = np.arange(len(note)) - (np.cumsum(counts) - counts)[note]
    ticks = starts[note] + (ends - starts)[note] * step // np.maximum(counts - 1, 1)[note]
    before = np.where(step == 0, _BEND_CENTRE, np.roll(values, 1))
    moves = _events(ticks, _BEND + channels[note], values % 128, values // 128)
    resets = _events(ends, _BEND + channels, 0, _BEND_CENTRE // 128)
    return bend_range, resets, moves[(values != before) & (ticks < ends[note])]


def _events(ticks: np.ndarray, *message: np.ndarray | int) -> np.ndarray:
    """Return rows of a tick and the three bytes of a message."""
    return np.stack(np.broadcast_arrays(ticks, *message), axis=1)


def _changes(tempi: TempoMap) -> list[tuple[int, list[int]]]:
    """Return the tempo, signature and marker events, each with its tick."""
    changes = [
        (tick, [_META, 0x51, 3, *quarter_us.to_bytes(3)])
        for tick, quarter_us in zip(tempi.starts.tolist(), tempi.quarters_us.tolist(), strict=True)
    ]
    changes += [
        (tick, [_META, 0x58, 4, beats, unit.bit_length() - 1, _clocks_per_click((beats, unit)), 8])
        for tick, (beats, unit) in tempi.signatures
    ]
    if tempi.lead_s:
        changes.append((int(tempi.ticks(np.zeros(1))[0]), [_META, 0x06, len(AUDIO_START), *AUDIO_START]))
    return changes


def _key_signatures(
    keys: tuple[Key, ...], tempi: TempoMap, meter: Meter | None
) -> list[tuple[int, list[int]]]:
    """Return an event for each key. If the file has the meter's bars, a change is on the sheet's bar line."""
    if keys and meter is not None:
        by_line = keys_on_bar_lines(keys, meter)
        keys, ticks = tuple(by_line.values()), tempi.ticks_at(np.array(list(by_line)))
    else:
        ticks = tempi.ticks(np.array([key.onset_s for key in keys]))
    ticks[:1] = 0
    return [
        (max(tick, 0), [_META, 0x59, 2, key.sharps % 256, key.minor])
        for tick, key in zip(ticks.tolist(), keys, strict=True)
    ]


def _clocks_per_click(signature: tuple[int, int]) -> int:
    """Return the metronome's interval: one beat, which in 6/8 is a dotted quarter."""
    return min(round(_CLOCKS_PER_QUARTER * beat_quarters(signature)), 255)


def _preamble(channels: list[int], program: int, bend_range: int) -> bytes:
    """Return the events that set each channel's program and bend range."""
    messages = []
    # Select the parameter "pitch bend range", set it, and deselect it.
    controls = ((101, 0), (100, 0), (6, bend_range), (38, 0), (101, 127), (100, 127))
    for channel in channels:
        messages.append([_PROGRAM + channel, program])
        messages += [[_CONTROL + channel, *control] for control in controls]
    return b"".join(bytes([0, *message]) for message in messages)


def _encoded(events: np.ndarray, changes: list[tuple[int, list[int]]]) -> bytes:
    """Encode a track's events with NumPy. Making mido's objects takes longer than transcribing."""
    longest = max((len(message) for _, message in changes), default=3)
    rows = np.full((len(changes) + len(events), 1 + longest), -1)
    rows[len(changes) :, :4] = events
    for row, (tick, message) in zip(rows, changes, strict=False):
        row[: 1 + len(message)] = tick, *message
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    groups = np.diff(rows[:, 0], prepend=0)[:, None] >> np.array([21, 14, 7, 0])
    if (groups[:, 0] > 127).any():
        raise NotewrightError("a silence between notes is too long for MIDI at this tempo")
    delays = groups & 0x7F | np.array([0x80, 0x80, 0x80, 0])
    delays[:, :3][groups[:, :3] == 0] = -1
    encoded = np.concatenate([delays, rows[:, 1:]], axis=1, dtype=np.int16)
    return encoded[encoded >= 0].astype(np.uint8).tobytes()
