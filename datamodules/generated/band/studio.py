"""Playing a passage's pitched parts on SoundFonts and samples, through amplifiers, and mixing them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr
from scipy import signal

from datamodules.augmentation import Augmentation
from datamodules.generated.band.piece import SAMPLE_RATE, BandPassage, Track, at_level
from datamodules.generated.composition import pick, without_overlaps
from datamodules.generated.metrical.mixdown import MidiPart, sound
from datamodules.generated.rendered.families import GENERAL_MIDI, Instrument
from datamodules.generated.rendered.measured_tones import TONE_RATE
from datamodules.generated.rendered.player import Player
from notewright import parts
from notewright.types import Labels, Note, Notes

# General MIDI's distorted guitars, and the clean ones that are played into our amplifier in their place.
_OVERDRIVEN, _CLEAN_GUITARS = (29, 30), (25, 26, 27, 27)
_SOFTEST_HIT = 20
"""A softer stroke, such as a pedal's bounce, is neither played nor labelled."""
_DESK = Augmentation(noise=0, equaliser=0.9, equaliser_bands=3, equaliser_db=12, reverb=0, compression=0.3)
_CABINET = Augmentation(noise=0, equaliser=1, equaliser_bands=4, equaliser_db=14, rt60_s=(0.02, 0.1), wet=0.6)
_ROOM = Augmentation(noise=0, equaliser=0, reverb=0.8, rt60_s=(0.15, 1.6), wet=0.5, chorus=0.1, echo=0.07)


@dataclass(frozen=True)
class Studio:
    """The sounds at hand."""

    fonts: Sequence[Path]
    presets: Sequence[Instrument]
    """The fonts' presets, for a `Player`."""
    others: Sequence[Instrument]
    """Recorded notes and synthesisers."""

    def record(self, passage: BandPassage, rng: np.random.Generator) -> tuple[np.ndarray, Labels]:
        """Return the mix without its drums, at `SAMPLE_RATE`, and the notes of all parts."""
        length = round(passage.duration_s * SAMPLE_RATE)
        accompaniment, mix = np.zeros((2, length), np.float32)
        notes: list[Note] = []
        for track in passage.tracks:
            part = parts.part_of_program(track.program)
            samples, played = self._play(track, len(passage.tracks) == 1, length, rng)
            if not samples.any():
                continue
            notes += parts.as_part(played, part)
            samples = _DESK.apply(samples, SAMPLE_RATE, rng)
            if part == parts.BASS:
                mix += at_level(samples, rng.uniform(-8, 5))
            else:
                accompaniment += at_level(
                    samples, rng.uniform(-3, 2) if track.is_lead else rng.uniform(-7, 0)
                )
        if accompaniment.any():
            mix += at_level(_ROOM.apply(accompaniment, SAMPLE_RATE, rng), 0)
        hits = [hit for hit in passage.drums if hit[2] >= _SOFTEST_HIT]
        notes += [Note(on, on + parts.HIT_S, key, level, part=parts.DRUMS) for on, key, level in hits]
        mix *= np.float32(0.9 / max(np.abs(mix).max(), 1e-6))
        return mix, Labels(notes=Notes(notes), chords=passage.chords)

    def _play(
        self, track: Track, is_alone: bool, length: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, Notes]:
        part, program = parts.part_of_program(track.program), track.program
        # A font's overdrive is recorded note by note, where a real amplifier distorts the whole chord.
        is_amplified = program in _OVERDRIVEN and rng.random() < 0.75
        program = pick(rng, _CLEAN_GUITARS) if is_amplified else program
        notes = without_overlaps(track.notes, one_line=part == parts.BASS)
        # A Player is several times slower than FluidSynth, but has recorded instruments, slides and vibrato.
        by_player = part == parts.BASS or track.is_lead or rng.random() < (0.5 if is_alone else 0.12)
        if by_player and (instrument := self._instrument(program, rng)):
            wide = np.zeros(length * TONE_RATE // SAMPLE_RATE, np.float32)
            notes = Notes(each.note for each in Player(instrument, 0.0, rng).play(notes, wide))
            samples = soxr.resample(wide, TONE_RATE, SAMPLE_RATE, "LQ")[:length]
        else:
            samples = sound(MidiPart(program, notes), pick(rng, self.fonts), length, SAMPLE_RATE)
        if not samples.any():
            return samples, notes
        if is_amplified:
            samples = _amplified(samples, rng.uniform(15, 42), rng)
        elif part == parts.GUITAR and program > 25 and rng.random() < 0.5:
            samples = _amplified(samples, rng.uniform(0, 15), rng)
        elif part == parts.BASS:
            samples = _bass_amplified(samples, rng)
        return samples, notes

    def _instrument(self, program: int, rng: np.random.Generator) -> Instrument | None:
        """Draw the program from one of the fonts, or as often another instrument of its family."""
        own = [each for each in self.presets if each.program == program]
        alike = [each for each in self.others if each.family == GENERAL_MIDI.get(program, ("",))[0]]
        if alike and (not own or rng.random() < 0.5):
            group = pick(rng, sorted({each.group for each in alike}))
            return pick(rng, [each for each in alike if each.group == group])
        return pick(rng, own) if own else None


def _amplified(samples: np.ndarray, drive_db: float, rng: np.random.Generator) -> np.ndarray:
    """Play through a guitar amplifier: a bass cut, a valve that clips one side first, and a loudspeaker."""
    samples = _filtered(samples, 1, rng.uniform(80, 700), "high")
    bias = rng.uniform(0, 0.4)
    driven = np.tanh(samples * np.float32(10 ** (drive_db / 20) / np.abs(samples).max()) + bias) - np.tanh(
        bias
    )
    speaker = _filtered(_filtered(driven, 2, rng.uniform(60, 130), "high"), 4, rng.uniform(3000, 7000), "low")
    return _CABINET.apply(speaker, SAMPLE_RATE, rng)


def _bass_amplified(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if rng.random() < 0.3:
        samples = np.tanh(samples * np.float32(rng.uniform(1, 8) / np.abs(samples).max()))
    return _filtered(samples, 2, 200 * 15 ** rng.random(), "low") if rng.random() < 0.5 else samples


def _filtered(samples: np.ndarray, order: int, corner_hz: float, kind: str) -> np.ndarray:
    # The offset keeps a filter's state from decaying into denormal numbers, which are very slow.
    sections = signal.butter(order, corner_hz, kind, fs=SAMPLE_RATE, output="sos")
    return signal.sosfilt(sections, samples + 1e-12 * (np.arange(len(samples)) % 3)).astype(np.float32)
