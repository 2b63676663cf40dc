"""Plucked, struck and sustained instruments by additive synthesis, each with a random timbre."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from datamodules.augmentation import log_uniform
from datamodules.generated.synthetic import signals
from datamodules.generated.synthetic.signals import CONTROL_RATE, HIGHEST_HZ, SAMPLE_RATE, wander
from notewright.types import Note, Notes, midi_to_hz

Excitation = Literal["plucked", "struck", "sustained"]

_MOST_PARTIALS = 64
# Decaying partials are computed in blocks of this many samples.
_BLOCK = 192
# The frequencies, as log2 of Hz, at which a body's resonances are drawn.
_BODY_OCTAVES = np.arange(4, 14, 0.25)


@dataclass(frozen=True)
class AdditiveInstrument:
    """The timbre of one synthetic instrument."""

    excitation: Excitation
    tilt: float
    """Partial n has the amplitude n ** -tilt."""
    cutoff_hz: float
    partial_gains: np.ndarray
    body_gains: np.ndarray
    """Resonances that stay put whatever the pitch, at `_BODY_OCTAVES`."""
    radiation_hz: float
    """The body is too small to give out much below this."""
    stiffness: float
    """The inharmonicity coefficient at middle C."""
    ring_s: float
    attack_s: float
    release_s: float
    noise: np.ndarray
    """A second of the hammer's, pick's, bow's or breath's noise."""
    vibrato_semitones: float
    vibrato_hz: float


def draw_instrument(rng: np.random.Generator, excitation: Excitation) -> AdditiveInstrument:
    numbers = np.arange(1, _MOST_PARTIALS + 1)
    gains = np.exp(rng.normal(0, rng.uniform(0.1, 0.45), _MOST_PARTIALS))
    sustained = excitation == "sustained"
    if not sustained:
        point = rng.uniform(0.08, 0.3) if excitation == "plucked" else rng.uniform(0.11, 0.14)
        gains *= 0.15 + abs(np.sin(np.pi * numbers * point))
    elif rng.random() < 0.25:
        gains[1::2] *= np.minimum(1, 0.06 * numbers[1::2])  # A pipe closed at one end.
    stiffness = {"plucked": (5e-6, 8e-5), "struck": (1e-4, 5e-4), "sustained": (1e-9, 1e-9)}[excitation]
    noise = signals.filtered_noise(rng, SAMPLE_RATE, log_uniform(rng, 50, 800), log_uniform(rng, 500, 5000))
    return AdditiveInstrument(
        excitation=excitation,
        tilt=rng.uniform(0.5, 1.9) if rng.random() < 0.9 else rng.uniform(2, 3),
        cutoff_hz=log_uniform(rng, 1200, 7000),
        partial_gains=gains,
        body_gains=np.exp(rng.normal(0, rng.uniform(0.15, 0.55), len(_BODY_OCTAVES))),
        radiation_hz=log_uniform(rng, 40, 220),
        stiffness=log_uniform(rng, *stiffness),
        ring_s=log_uniform(rng, 0.5, 2.2),
        attack_s=log_uniform(rng, 0.012, 0.08) if sustained else log_uniform(rng, 0.001, 0.006),
        release_s=log_uniform(rng, 0.012, 0.06),
        noise=noise * (log_uniform(rng, 0.005, 0.06) if sustained else log_uniform(rng, 0.05, 0.5)),
        vibrato_semitones=log_uniform(rng, 0.05, 0.35) if sustained and rng.random() < 0.65 else 0.0,
        vibrato_hz=rng.uniform(4.5, 6.8),
    )


@dataclass(frozen=True)
class AdditivePart:
    """The notes that one synthetic instrument plays."""

    instrument: AdditiveInstrument
    notes: Notes
    """As they sound: the bends have one value for each control frame."""
    level_db: float = 0.0

    @classmethod
    def played(
        cls,
        rng: np.random.Generator,
        instrument: AdditiveInstrument,
        notes: Notes,
        tuning: float,
        level_db: float,
    ) -> "AdditivePart":
        """Give written notes their tuning, in semitones, and their vibrato."""
        return cls(instrument, Notes(_intone(rng, instrument, note, tuning) for note in notes), level_db)

    def render(self, rng: np.random.Generator, length: int) -> np.ndarray:
        track = np.zeros(length, np.float32)
        play = _sustain if self.instrument.excitation == "sustained" else _ring
        for note in self.notes:
            sound = play(rng, self.instrument, note)
            held = round((note.offset_s - note.onset_s) * SAMPLE_RATE)
            sound[held:] *= signals.decay(len(sound) - held, self.instrument.release_s)
            signals.add_at(track, sound * (note.velocity / 100) ** 1.5, note.onset_s)
        return track * (signals.from_db(self.level_db) / signals.rms(track))


def _intone(rng: np.random.Generator, instrument: AdditiveInstrument, note: Note, tuning: float) -> Note:
    """Detune a note a little, and add the instrument's vibrato as bends."""
    spread = 0.06 if instrument.vibrato_semitones else 0.02
    error = float(np.clip(tuning + rng.normal(0, spread), -0.35, 0.35))
    note = replace(note, pitch_midi=note.pitch_midi + error)
    if not instrument.vibrato_semitones:
        return note
    time_s = np.arange(round((note.offset_s - note.onset_s) * CONTROL_RATE) + 1) / CONTROL_RATE
    depth = instrument.vibrato_semitones * np.clip((time_s - rng.uniform(0, 0.25)) / 0.2, 0, 1)
    bends = depth * np.sin(2 * np.pi * (instrument.vibrato_hz * rng.normal(1, 0.05) * time_s + rng.random()))
    bends += error + rng.normal(-0.1, 0.2) * np.exp(-time_s / 0.03) + 0.02 * wander(rng, len(time_s), 8)
    return replace(note, bends_semitones=tuple(bends.tolist()))


def _sounding_s(instrument: AdditiveInstrument, note: Note) -> float:
    return note.offset_s - note.onset_s + 6 * instrument.release_s


def _partials(
    rng: np.random.Generator, instrument: AdditiveInstrument, note: Note
) -> tuple[np.ndarray, np.ndarray]:
    """Return the frequencies and the amplitudes of a note's partials."""
    numbers = np.arange(1, _MOST_PARTIALS + 1)
    stiffness = instrument.stiffness * 2 ** (max(note.pitch_midi - 60, -15) / 10)
    stretch = np.sqrt((1 + stiffness * numbers**2) / (1 + stiffness))
    frequency_hz = midi_to_hz(note.pitch_midi) * numbers * stretch
    count = np.searchsorted(frequency_hz, HIGHEST_HZ)
    numbers, frequency_hz = numbers[:count], frequency_hz[:count]
    gains = instrument.partial_gains[:count] * np.exp(rng.normal(0, 0.2, count))
    gains *= numbers ** -(instrument.tilt + (80 - note.velocity) / 120 + (note.pitch_midi - 60) / 70)
    gains *= np.interp(np.log2(frequency_hz), _BODY_OCTAVES, instrument.body_gains)
    gains /= (1 + (frequency_hz / instrument.cutoff_hz) ** 2) * (
        1 + (instrument.radiation_hz / frequency_hz) ** 2
    )
    return frequency_hz, gains / np.linalg.norm(gains)


def _ring(rng: np.random.Generator, instrument: AdditiveInstrument, note: Note) -> np.ndarray:
    """Synthesise a decaying note, as one product of (block, partial) states and (partial, sample) waves."""
    frequency_hz, gains = _partials(rng, instrument, note)
    frequency_hz, gains = frequency_hz[gains > 1e-3], gains[gains > 1e-3]
    # However high or long the note, it can still be heard at its offset.
    ring_s = max(instrument.ring_s * 2 ** ((60 - note.pitch_midi) / 24), (note.offset_s - note.onset_s) / 2.5)
    rates = (1 + frequency_hz / 1200 + (frequency_hz / 2500) ** 2) * rng.uniform(0.75, 1.3, len(gains))
    rates /= rates[0] * ring_s
    # A prompt sound, and a slower one from another string or plane that beats against it.
    detuned_hz = frequency_hz * (1 + rng.normal(0, 0.0008, len(gains)))
    speeds = (2 * np.pi * np.concatenate([frequency_hz, detuned_hz])).astype(np.float32)
    rates = np.concatenate([rates * rng.uniform(2, 5), rates]).astype(np.float32)
    gains = np.concatenate([0.6 * gains, 0.4 * gains]).astype(np.float32)
    phases = np.tile(2 * np.pi * rng.random(len(frequency_hz), np.float32), 2)

    blocks = int(_sounding_s(instrument, note) * SAMPLE_RATE) // _BLOCK + 1
    block_s = np.arange(blocks, dtype=np.float32)[:, None] * (_BLOCK / SAMPLE_RATE)
    sample_s = np.arange(_BLOCK, dtype=np.float32)[:, None] / SAMPLE_RATE
    levels, angles = gains * np.exp(-np.minimum(block_s * rates, 20)), block_s * speeds + phases
    fading, turns = np.exp(-sample_s * rates), sample_s * speeds
    states = np.hstack([levels * np.sin(angles), levels * np.cos(angles)])
    sound = (states @ np.hstack([fading * np.cos(turns), fading * np.sin(turns)]).T).ravel()

    knock = instrument.noise[rng.integers(SAMPLE_RATE // 2) :][: min(len(sound), SAMPLE_RATE // 12)]
    sound[: len(knock)] += knock * signals.decay(len(knock), 0.012)
    attack = round(instrument.attack_s * SAMPLE_RATE)
    sound[:attack] *= np.linspace(0, 1, attack)
    return sound


def _sustain(rng: np.random.Generator, instrument: AdditiveInstrument, note: Note) -> np.ndarray:
    """Synthesise a held note from a wavetable that grows brighter as it grows louder."""
    _, gains = _partials(rng, instrument, note)
    bright = gains * np.exp(2j * np.pi * rng.random(len(gains)))
    dull = bright * np.exp(rng.normal(0, 0.25, len(gains))) / np.arange(1, len(gains) + 1) ** 0.8
    frames = int(_sounding_s(instrument, note) * CONTROL_RATE) + 2
    time_s = np.arange(frames) / CONTROL_RATE
    bends = np.array(note.bends_semitones or [note.pitch_midi - round(note.pitch_midi)])
    bends = bends.take(np.arange(frames), mode="clip")
    attack_s = min(instrument.attack_s * rng.uniform(0.7, 1.4), (note.offset_s - note.onset_s) / 2)
    envelope = (1 - np.exp(-2.5 * time_s / attack_s)) * (1 + rng.uniform(-0.2, 0.5) * np.exp(-time_s / 0.15))
    envelope *= np.exp(0.13 * wander(rng, frames, 2) + rng.normal(0, 0.5) * (bends - bends.mean()))
    cycles = signals.cycle_position(midi_to_hz(round(note.pitch_midi) + bends))
    brightness = signals.to_samples(np.clip(0.75 * envelope, 0, 0.99))
    sound = signals.read_tables(signals.wavetables(np.stack([dull, bright])), cycles, brightness)
    noise = np.resize(np.roll(instrument.noise, rng.integers(SAMPLE_RATE)), len(sound))
    return (sound + noise) * signals.to_samples(envelope)
