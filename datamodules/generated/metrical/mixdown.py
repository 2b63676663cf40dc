"""A piece played by FluidSynth, part by part, and mixed in a room."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soxr

from datamodules.augmentation import Augmentation
from datamodules.generated.composition import pick
from datamodules.generated.rendered.drums import Hit, draw_kit, play_drums
from datamodules.generated.rendered.measured_tones import TONE_RATE
from datamodules.generated.rendered.soundfonts import fluidsynth
from notewright.errors import NotewrightError
from notewright.types import Beats, Notes

SAMPLE_RATE = 16_000
# FluidSynth renders this many samples at a time.
_BLOCK = 64
_ROOM = Augmentation(
    noise=0.3, snr_db=(25, 55), equaliser=0.7, equaliser_bands=2, reverb=0.75, rt60_s=(0.2, 2.2), wet=0.6
)


class MidiPart(NamedTuple):
    """The notes of one General MIDI instrument."""

    program: int
    """General MIDI, from 0."""
    notes: Notes
    level_db: float = 0.0
    """Its power while it sounds."""


@dataclass
class ArrangedPiece:
    """The parts and drums of a piece, with its beats."""

    duration_s: float
    beats: Beats
    parts: list[MidiPart] = field(default_factory=list)
    drums: list[Hit] = field(default_factory=list)
    is_compound: bool = False
    """Whether most of its beats are dotted, as in 6/8."""


def play(
    piece: ArrangedPiece, fonts: Sequence[Path], hits: Sequence[Path], rng: np.random.Generator
) -> np.ndarray:
    """Render a piece at `SAMPLE_RATE`. `hits` are recorded drums, which may replace a font's kit."""
    length = round(piece.duration_s * SAMPLE_RATE)
    mix = np.zeros(length, np.float32)
    for part in piece.parts:
        mix += _at_level(sound(part, pick(rng, fonts), length), part.level_db + rng.normal(0, 2))
    if piece.drums:
        kit = play_drums(piece.drums, draw_kit(fonts, hits, rng), piece.duration_s)
        kit = soxr.resample(kit, TONE_RATE, SAMPLE_RATE, "LQ")[:length]
        mix[: len(kit)] += _at_level(kit, rng.uniform(-12, 3))
    room = replace(_ROOM, wet=0.35) if piece.drums else _ROOM
    mix = _at_level(room.apply(mix, SAMPLE_RATE, rng), -20)
    if len(piece.parts) > 2:  # A band is limited, as a record is in mastering.
        mix = np.tanh(mix * np.float32(rng.uniform(1, 7)))
    return mix * np.float32(0.9 / max(np.abs(mix).max(), 1e-6))


def _at_level(samples: np.ndarray, level_db: float) -> np.ndarray:
    """Scale samples so that their power, where they are not nearly silent, is `level_db`."""
    power = np.square(samples[: len(samples) // 800 * 800]).reshape(-1, 800).mean(axis=1)
    sounding = power[power >= 0.01 * power.max()].mean()
    return samples * np.float32(10 ** (level_db / 20) / np.sqrt(sounding + 1e-9))


@cache
def _synthesiser(font: Path, sample_rate: int) -> tuple[Any, int]:
    """Load a font. Each program has its own channel, so that its samples are decoded once, on first use."""
    options = {"reverb.active": 0, "chorus.active": 0, "dynamic-sample-loading": 1, "lock-memory": 0}
    named = {f"synth.{name}": value for name, value in options.items()}
    synth = fluidsynth().Synth(gain=0.3, samplerate=sample_rate, channels=128, **named)
    if (number := synth.sfload(str(font))) < 0:
        raise NotewrightError(f"{font}: not a SoundFont that FluidSynth can load")
    return synth, number


@cache
def _channel(font: Path, program: int, sample_rate: int) -> int:
    """Select a program on its channel, or the font's first one if it lacks that, and return the channel."""
    synth, number = _synthesiser(font, sample_rate)
    present = [each for each in (program, *range(128)) if synth.sfpreset_name(number, 0, each) is not None]
    if not present:
        raise NotewrightError(f"{font}: has no pitched General MIDI preset in bank 0")
    synth.program_select(program, number, 0, present[0])
    return program


def sound(part: MidiPart, font: Path, length: int, sample_rate: int = SAMPLE_RATE) -> np.ndarray:
    """Render `length` samples of one part, without any room."""
    synth, notes = _synthesiser(font, sample_rate)[0], part.notes
    channel = _channel(font, part.program, sample_rate)
    # FluidSynth heeds events between blocks. A velocity of 0 ends a note, and sorts before a new one.
    times_s = np.concatenate([notes.onset_s, np.maximum(notes.offset_s, notes.onset_s + 0.02)])
    starts = np.clip(times_s * sample_rate, 0, length).astype(int) // _BLOCK * _BLOCK
    keys, velocities = np.tile(notes.pitch_midi.astype(int), 2), np.pad(notes.velocity, (0, len(notes)))
    events = sorted(zip(starts.tolist(), velocities.tolist(), keys.tolist(), strict=True))
    pieces, done = [], 0
    for start, velocity, key in [*events, ((length // _BLOCK + 1) * _BLOCK, 0, 0)]:
        if start > done:
            pieces.append(synth.get_samples(start - done))
            done = start
        synth.noteon(channel, key, velocity)
    synth.all_sounds_off(channel)
    synth.get_samples(2 * _BLOCK)
    stereo = np.concatenate(pieces)[: 2 * length].astype(np.float32)
    # A part without a sound must not have its dither raised to the others' level.
    return (stereo[::2] + stereo[1::2]) * np.float32((np.abs(stereo).max() > 8) / 2**16)
