"""Notes as a Standard MIDI File, at the times they have in the audio."""

import struct
from pathlib import Path

import numpy as np

from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.formats.programs import program_number
from notewright.types import Meter, Notes

DEFAULT_TEMPO_BPM = 120.0
TEMPO_LIMITS_BPM = (10, 1000)
_TICKS_PER_QUARTER = 960
_ELECTRIC_PIANO = 4
_USUAL_BEND_RANGE, _WIDEST_BEND_RANGE = 2, 24
_BEND_CENTRE = 8192
_PLAIN_CHANNEL, _DRUM_CHANNEL = 0, 9
_NOTE_OFF, _NOTE_ON, _CONTROL, _PROGRAM, _BEND = 0x80, 0x90, 0xB0, 0xC0, 0xE0


def write_midi(
    path: Path | str,
    notes: Notes,
    meter: Meter | None = None,
    multiple_pitch_bends: bool = False,
    *,
    program: int | str | None = None,
) -> None:
    """`meter` sets the file's tempo and time signature; notes keep their times in seconds.

    A bend moves a whole channel. So only notes that sound alone keep their bends, unless
    `multiple_pitch_bends` spreads the notes over channels. `program` is a General MIDI name, or a number
    from 0 to 127.
    """
    program = _ELECTRIC_PIANO if program is None else program_number(program)
    meter = meter or Meter(DEFAULT_TEMPO_BPM)
    check_meter(meter)
    quarter_us = round(60e6 / meter.tempo_bpm)
    ticks_per_s = _TICKS_PER_QUARTER * 1e6 / quarter_us
    starts = np.rint(np.maximum(notes.onset_s, 0) * ticks_per_s).astype(np.int64)
    ends = np.maximum(np.rint(notes.offset_s * ticks_per_s).astype(np.int64), starts + 1)
    keys = np.clip(np.rint(notes.pitch_midi), 0, 127).astype(np.int64)
    bends = [note.bends_semitones for note in notes]

    bent = np.array([any(values) for values in bends], bool)
    if multiple_pitch_bends:
        channels = _own_channels(starts, ends, bent)
        bent &= channels != _PLAIN_CHANNEL
    else:
        channels = np.full(len(notes), _PLAIN_CHANNEL)
        bent &= _alone(starts, ends)
    ends = _ended_when_struck_again(starts, ends, 128 * channels + keys)
    curves = [np.asarray(bends[index]) for index in np.flatnonzero(bent)]
    bend_range, resets, moves = _bend_events(starts[bent], ends[bent], channels[bent], curves)

    sounding = ends > starts
    note_offs = _events(ends, _NOTE_OFF + channels, keys, 0)[sounding]
    note_ons = _events(starts, _NOTE_ON + channels, keys, np.clip(notes.velocity, 1, 127))[sounding]
    # The sort is stable, so within a tick a channel is released, centred and bent before it is struck.
    events = np.concatenate([note_offs, resets, moves, note_ons])
    events = events[np.argsort(events[:, 0], kind="stable")]

    used = sorted({_PLAIN_CHANNEL, *channels.tolist()})
    track = _preamble(quarter_us, meter, used, program, bend_range) + _encoded(events) + b"\x00\xff\x2f\x00"
    header = struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, _TICKS_PER_QUARTER, b"MTrk", len(track))
    with atomic_path(Path(path)) as partial:
        partial.write_bytes(header + track)


def check_meter(meter: Meter) -> None:
    """Refuse what neither MIDI nor a score can hold."""
    slowest, fastest = TEMPO_LIMITS_BPM
    beats, unit = meter.time_signature
    if not slowest <= meter.tempo_bpm <= fastest:
        raise NotewrightError(f"a tempo must be from {slowest} to {fastest} BPM, not {meter.tempo_bpm:g}")
    if not 1 <= beats <= 64 or unit not in (1, 2, 4, 8, 16):
        raise NotewrightError(f"a time signature is 1 to 64 over 1, 2, 4, 8 or 16, not {beats}/{unit}")
    if not abs(meter.first_downbeat_s) < 86_400:
        raise NotewrightError(f"the first downbeat cannot be at {meter.first_downbeat_s:g} s")


def _alone(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    alone = np.ones(len(starts), bool)
    alone[1:] &= starts[1:] >= np.maximum.accumulate(ends)[:-1]
    alone[:-1] &= ends[:-1] <= starts[1:]
    return alone


def _own_channels(starts: np.ndarray, ends: np.ndarray, bent: np.ndarray) -> np.ndarray:
    """A bent note takes the channel that has rested longest. Others, and any excess, share the plain one."""
    channels = np.full(len(starts), _PLAIN_CHANNEL)
    free_from = {channel: 0 for channel in range(16) if channel not in (_PLAIN_CHANNEL, _DRUM_CHANNEL)}
    for index in np.flatnonzero(bent):
        channel = min(free_from, key=free_from.__getitem__)
        if free_from[channel] <= starts[index]:
            channels[index], free_from[channel] = channel, int(ends[index])
    return channels


def _ended_when_struck_again(starts: np.ndarray, ends: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Otherwise the first note's release would cut the second one short."""
    order = np.argsort(keys, kind="stable")
    repeated = keys[order[:-1]] == keys[order[1:]]
    first, second = order[:-1][repeated], order[1:][repeated]
    ends = ends.copy()
    ends[first] = np.minimum(ends[first], starts[second])
    return ends


def _bend_events(
    starts: np.ndarray, ends: np.ndarray, channels: np.ndarray, curves: list[np.ndarray]
) -> tuple[int, np.ndarray, np.ndarray]:
    """The range in semitones that holds the bends, the returns to the centre, and the bends."""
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
    """Rows of a tick and the three bytes of a message."""
    return np.stack(np.broadcast_arrays(ticks, *message), axis=1)


def _preamble(quarter_us: int, meter: Meter, channels: list[int], program: int, bend_range: int) -> bytes:
    beats, unit = meter.time_signature
    messages = [
        [0xFF, 0x51, 3, *quarter_us.to_bytes(3)],
        [0xFF, 0x58, 4, beats, unit.bit_length() - 1, 24, 8],
    ]
    # Select the parameter "pitch bend range", set it, and deselect it.
    controls = ((101, 0), (100, 0), (6, bend_range), (38, 0), (101, 127), (100, 127))
    for channel in channels:
        messages.append([_PROGRAM + channel, program])
        messages += [[_CONTROL + channel, *control] for control in controls]
    return b"".join(bytes([0, *message]) for message in messages)


def _encoded(events: np.ndarray) -> bytes:
    """All at once: an object per message, as mido needs, takes longer than the transcription."""
    groups = np.diff(events[:, 0], prepend=0)[:, None] >> np.array([21, 14, 7, 0])
    if (groups[:, 0] > 127).any():
        raise NotewrightError("a silence between notes is too long for MIDI at this tempo")
    delays = groups & 0x7F | np.array([0x80, 0x80, 0x80, 0])
    written = np.ones((len(events), 7), bool)
    written[:, :3] = groups[:, :3] > 0
    return np.concatenate([delays, events[:, 1:]], axis=1)[written].astype(np.uint8).tobytes()
