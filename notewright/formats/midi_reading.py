"""Reads notes from MIDI files. Pitches are key numbers: pitch bends are not applied."""

import io
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mido
import numpy as np

from notewright.dsp.tuning.curve import TuningCurve
from notewright.errors import NotewrightError
from notewright.formats import limits
from notewright.formats.midi_cleaning import AUDIO_START, TUNING_MARKER, cleaned_midi
from notewright.parts import PARTS_TRACK
from notewright.types import Note, Notes

MIDI_SUFFIXES = (".mid", ".midi")
DRUM_CHANNEL = 9
_SUSTAIN, _PEDAL_DOWN = 64, 64
_DEFAULT_TEMPO_US = 500_000


def open_midi(path: Path) -> mido.MidiFile:
    """Open a MIDI file with only its channel messages, track names, tempi, signatures and our markers."""
    data = limits.read_limited(path, limits.MAX_MIDI_BYTES)
    # RIFF and MacBinary files put a short header of their own first.
    start = data.find(b"MThd", 0, 256)
    if start < 0:
        raise NotewrightError(f"{path}: not a MIDI file")
    try:
        midi = mido.MidiFile(file=io.BytesIO(cleaned_midi(data[start:])), clip=True)
    except Exception as error:  # mido raises whatever its parser happens to run into
        raise NotewrightError(f"{path}: a damaged or cut-off MIDI file") from error
    if midi.ticks_per_beat == 0 or (midi.ticks_per_beat < 0 and not midi.ticks_per_beat & 0xFF):
        raise NotewrightError(f"{path}: a damaged MIDI file, whose ticks have no length")
    if midi.type == 2 and len(midi.tracks) > 1:
        raise NotewrightError(f"{path}: holds several separate songs (MIDI type 2); save one, as type 0 or 1")
    return midi


def read_midi_notes(path: Path, sustain_pedal: bool = True) -> Notes:
    notes = midi_notes(open_midi(path), sustain_pedal)
    limits.check_count(path, len(notes), limits.MAX_NOTES, "notes")
    return notes


@dataclass
class _Keystroke:
    onset_s: float
    pitch: int
    velocity: int
    track: int
    offset_s: float | None = None


def midi_notes(midi: mido.MidiFile, sustain_pedal: bool = True, track: int | None = None) -> Notes:
    """Return the notes of every track, or of one.

    Drums are left out, except from a file of `write_midi` with parts, whose notes get their parts back.

    With `sustain_pedal`, a note lasts until the pedal is lifted or its key is struck again. Times count
    from `audio_start_s`.
    """
    struck: list[_Keystroke] = []
    down: dict[tuple[int, int, int], deque[_Keystroke]] = defaultdict(deque)
    pedalled: dict[int, dict[int, list[_Keystroke]]] = {}
    now, parts = 0.0, _parts_by_track(midi)
    for now, index, message in timed_messages(midi):
        if message.is_cc(_SUSTAIN) and sustain_pedal:
            if message.value >= _PEDAL_DOWN:
                pedalled.setdefault(message.channel, {})
            else:
                for keys in pedalled.pop(message.channel, {}).values():
                    _end(keys, now)
        if message.type not in ("note_on", "note_off") or (message.channel == DRUM_CHANNEL and not parts):
            continue
        if track not in (None, index):
            continue
        held, ringing = down[index, message.channel, message.note], pedalled.get(message.channel)
        if message.type == "note_on" and message.velocity:
            _end(ringing.pop(message.note, []) if ringing else [], now)
            struck.append(_Keystroke(now, message.note, message.velocity, index))
            held.append(struck[-1])
        elif held and ringing is not None and len(held) == 1:
            ringing.setdefault(message.note, []).append(held.popleft())
        elif held:
            held.popleft().offset_s = now
    _end([key for key in struck if key.offset_s is None], now)
    lead_s = audio_start_s(midi)
    spans = ((max(key.onset_s - lead_s, 0.0), (key.offset_s or 0.0) - lead_s, key) for key in struck)
    notes = Notes(
        Note(start, end, float(key.pitch), key.velocity, part=parts.get(key.track, ""))
        for start, end, key in spans
        if end > start
    )
    return _with_marked_tuning(notes, midi)


def _parts_by_track(midi: mido.MidiFile) -> dict[int, str]:
    if not midi.tracks or midi.tracks[0].name != PARTS_TRACK:
        return {}
    # mido reads all text as Latin-1.
    return {at: track.name.encode("latin-1").decode(errors="replace") for at, track in enumerate(midi.tracks)}


def _with_marked_tuning(notes: Notes, midi: mido.MidiFile) -> Notes:
    """Give the notes the tuning that the markers of `write_midi` state, if there are any."""
    if not any(message.type == "marker" for track in midi.tracks for message in track):
        return notes
    markers = ((now, message.text) for now, _, message in timed_messages(midi) if message.type == "marker")
    rows = [(now, float(found[1])) for now, text in markers if (found := TUNING_MARKER.match(text.encode()))]
    if not rows:
        return notes
    time_s, tuning_hz = np.transpose(rows)
    return TuningCurve(time_s - audio_start_s(midi), tuning_hz).applied(notes)


def audio_start_s(midi: mido.MidiFile) -> float:
    """Return how far into the file the recording starts: 0, unless the marker of `write_midi` says more."""
    if not any(message.type == "marker" for track in midi.tracks for message in track):
        return 0.0
    marked = ((now, message) for now, _, message in timed_messages(midi) if message.type == "marker")
    return next((now for now, message in marked if message.text == AUDIO_START.decode()), 0.0)


def timed_messages(midi: mido.MidiFile) -> Iterator[tuple[float, int, mido.Message]]:
    """Yield each message's time in seconds, its track's number and the message, in order of time."""
    events = []
    for index, track in enumerate(midi.tracks):
        tick = 0
        for message in track:
            tick += message.time
            events.append((tick, index, message))
    events.sort(key=lambda event: event[0])
    tempo_tick, tempo_s, tick_s = 0, 0.0, _tick_s(midi.ticks_per_beat, _DEFAULT_TEMPO_US)
    for tick, index, message in events:
        now = tempo_s + (tick - tempo_tick) * tick_s
        if message.type == "set_tempo":
            tempo_tick, tempo_s, tick_s = tick, now, _tick_s(midi.ticks_per_beat, message.tempo)
        yield now, index, message


def _tick_s(division: int, tempo_us: int) -> float:
    if division > 0:
        return tempo_us / 1e6 / division
    # A negative division counts SMPTE frames a second and ticks a frame, whatever the tempo.
    frames = -(division >> 8)
    return 1 / ((29.97 if frames == 29 else frames) * (division & 0xFF))


def _end(keys: list[_Keystroke], time_s: float) -> None:
    for key in keys:
        key.offset_s = time_s
