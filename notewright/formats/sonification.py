"""Plays a transcription as sound, block by block so that any length fits in memory."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from notewright.dsp.tuning import STANDARD_HZ
from notewright.files import atomic_path
from notewright.parts import DRUMS, KIT
from notewright.types import Note, Notes, PitchTrack, Transcription, midi_to_hz

_BLOCK = 2**15
_HARMONICS = (0.6, 0.25, 0.15)  # They add up to 1. Overtones carry bass notes on small loudspeakers.
# Each note fades in and out over this time, to avoid clicks.
_FADE_S = 0.008
# The amplitude of the loudest chord.
_PEAK = 0.8
_LARGEST_WAV_SAMPLES = 2**31 - 64


def sonify(transcription: Transcription, sample_rate: int, duration_s: float) -> Iterator[np.ndarray]:
    """Yield float32 blocks that play the f0 if there is one, or else the notes, in time with the audio."""
    length = round(duration_s * sample_rate)
    times = (
        np.arange(start, min(start + _BLOCK, length)) / sample_rate for start in range(0, length, _BLOCK)
    )
    if transcription.f0 is not None and transcription.f0.frequency_hz.any():
        return _play_f0(transcription.f0, times, sample_rate)
    return _play_notes(transcription.notes, times, sample_rate)


def write_sonification(path: Path, transcription: Transcription, sample_rate: int, duration_s: float) -> None:
    container = "WAV" if duration_s * sample_rate < _LARGEST_WAV_SAMPLES else "RF64"
    with (
        atomic_path(path) as partial,
        partial.open("wb") as file,
        soundfile.SoundFile(file.fileno(), "w", sample_rate, 1, "PCM_16", None, container, False) as sound,
    ):
        for block in sonify(transcription, sample_rate, duration_s):
            sound.write(block)


def _play_f0(track: PitchTrack, times: Iterator[np.ndarray], sample_rate: int) -> Iterator[np.ndarray]:
    voiced = track.frequency_hz > 0
    # The pitch is carried through the gaps, or each fade would swoop to 0 Hz.
    frequency_hz = np.interp(track.time_s, track.time_s[voiced], track.frequency_hz[voiced])
    cycles, level, highest_hz = _cycles(track.time_s, frequency_hz), _PEAK * voiced, frequency_hz.max()
    frames_s = np.ascontiguousarray(track.time_s, np.float64)
    for time_s in times:
        # Interpolating in the whole track would make each block cost more, the longer the recording is.
        first, last = np.searchsorted(frames_s, time_s[[0, -1]])
        near = slice(max(first - 1, 0), last + 1)
        tone = _tone(np.interp(time_s, frames_s[near], cycles[near]), highest_hz, sample_rate)
        yield (tone * np.interp(time_s, frames_s[near], level[near], left=0, right=0)).astype(np.float32)


def _play_notes(notes: Notes, times: Iterator[np.ndarray], sample_rate: int) -> Iterator[np.ndarray]:
    order = np.argsort(np.concatenate([notes.offset_s, notes.onset_s]), kind="stable")
    loudest_chord = np.cumsum(np.concatenate([-notes.velocity, notes.velocity])[order]).max(initial=1)
    for time_s in times:
        block = np.zeros(len(time_s), np.float32)
        for index in np.flatnonzero((notes.onset_s <= time_s[-1]) & (notes.offset_s > time_s[0])):
            note = notes[int(index)]
            inside = slice(*np.searchsorted(time_s, (note.onset_s, note.offset_s)))
            tone = _note(note, time_s[inside], sample_rate)
            block[inside] += _PEAK * note.velocity / loudest_chord * tone
        yield block


def _note(note: Note, time_s: np.ndarray, sample_rate: int) -> np.ndarray:
    if note.part == DRUMS:
        return _hit(note, time_s - note.onset_s, sample_rate)
    pitches = (
        np.add(round(note.pitch_midi), note.bends_semitones) if note.bends_semitones else note.pitch_midi
    )
    knots_s = np.linspace(note.onset_s, note.offset_s, max(2, np.size(pitches)))
    frequency_hz = np.broadcast_to(midi_to_hz(pitches) * (note.tuning_hz / STANDARD_HZ), knots_s.shape)
    tone = _tone(np.interp(time_s, knots_s, _cycles(knots_s, frequency_hz)), frequency_hz.max(), sample_rate)
    return tone * np.minimum(np.minimum(time_s - note.onset_s, note.offset_s - time_s) / _FADE_S, 1)


def _hit(note: Note, elapsed_s: np.ndarray, sample_rate: int) -> np.ndarray:
    """Play a kick or a tom as a thud, a snare as noise with a thud, and any other drum as a tick."""
    # The noise depends only on the time, so that a hit sounds the same across two blocks.
    noise = 2 * (np.sin(np.rint(elapsed_s * sample_rate) * 12.9898) * 43758.5453 % 1) - 1
    thud, key = np.sin(2 * np.pi * midi_to_hz(note.pitch_midi) * elapsed_s), round(note.pitch_midi)
    if key in KIT["kick"] + KIT["toms"]:
        return thud * np.exp(-elapsed_s / 0.03)
    if key in KIT["snare"]:
        return (thud + noise) / 2 * np.exp(-elapsed_s / 0.025)
    return noise / 3 * np.exp(-elapsed_s / 0.01)


def _cycles(time_s: np.ndarray, frequency_hz: np.ndarray) -> np.ndarray:
    """Return the phase, in cycles, at each time. Blocks made from it join without keeping any state."""
    return np.concatenate([[0], np.cumsum(np.diff(time_s) * (frequency_hz[1:] + frequency_hz[:-1]) / 2)])


def _tone(cycles: np.ndarray, highest_hz: float, sample_rate: int) -> np.ndarray:
    phase = (2 * np.pi * (cycles - np.floor(cycles))).astype(np.float32)
    tone = np.zeros_like(phase)
    for number, weight in enumerate(_HARMONICS, 1):
        if number * highest_hz < sample_rate / 2:
            tone += weight * np.sin(number * phase)
    return tone
