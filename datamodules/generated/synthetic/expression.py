"""How a score is sung: control curves for the voice, from which the labels follow without any audio."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from datamodules.augmentation import log_uniform
from datamodules.generated.synthetic.lyrics import Syllable, set_lyrics
from datamodules.generated.synthetic.phones import BREATH, Phone
from datamodules.generated.synthetic.signals import CONTROL_RATE, wander
from datamodules.generated.synthetic.singers import Singer
from notewright.types import Labels, Note, Notes, PitchTrack, Score, midi_to_hz

# The f0 is labelled every 10 ms.
_FRAMES_PER_LABEL = CONTROL_RATE // 100
# A note's median pitch stays within this many semitones of the written one.
_WORST_INTONATION = 0.42
# Scoops, dips and overshoots together stay within this many semitones.
_WIDEST_ORNAMENT = 4.5


@dataclass(frozen=True)
class Articulation:
    """The fields of `Phone`, frame by frame."""

    formants_hz: np.ndarray
    voicing: np.ndarray
    aspiration: np.ndarray
    friction: np.ndarray
    friction_hz: np.ndarray
    closure: np.ndarray


@dataclass(frozen=True)
class SungPerformance:
    """One singer's rendering of a score, as curves with a value for each control frame."""

    singer: Singer
    score: Score
    syllables: list[Syllable]
    pitch_midi: np.ndarray
    loudness: np.ndarray
    articulation: Articulation

    def labels(self) -> Labels:
        notes = Notes(
            Note(
                syllable.start / CONTROL_RATE,
                syllable.stop / CONTROL_RATE,
                float(np.median(self.pitch_midi[syllable.start : syllable.stop])),
            )
            for syllable in self.syllables
        )
        frequency_hz = np.where(self.articulation.voicing > 0, midi_to_hz(self.pitch_midi), 0)
        time_s = np.arange(0, len(frequency_hz), _FRAMES_PER_LABEL) / CONTROL_RATE
        return Labels(notes=notes, f0=PitchTrack(time_s, frequency_hz[::_FRAMES_PER_LABEL]), score=self.score)


def perform(rng: np.random.Generator, score: Score, singer: Singer, frames: int) -> SungPerformance:
    """Plan how a singer sings a score, over `frames` control frames."""
    syllables = set_lyrics(rng, score, singer, frames)
    articulation = _articulate(rng, syllables, singer, frames)
    pitch_midi = _pitch(rng, syllables, singer, frames)
    return SungPerformance(
        singer, score, syllables, pitch_midi, _loudness(rng, syllables, singer, frames), articulation
    )


def _is_restruck(syllable: Syllable, previous: Syllable) -> bool:
    """Tell whether a note repeats the last pitch with no consonant, so that only the breath marks it."""
    return syllable.joined and not syllable.consonant and syllable.pitch_midi == previous.pitch_midi


def _add_bump(curve: np.ndarray, centre: float, width: float, height: float) -> None:
    """Add a Gaussian to a curve. `centre` and `width` are in frames."""
    frames = np.arange(max(0, int(centre - 3 * width)), min(len(curve), int(centre + 3 * width) + 1))
    curve[frames] += height * np.exp(-np.square((frames - centre) / width))


def _pitch(rng: np.random.Generator, syllables: list[Syllable], singer: Singer, frames: int) -> np.ndarray:
    """Draw the pitch curve: glides, scoops, dips at consonants, vibrato, drift and jitter."""
    pitch = np.full(frames, float(syllables[0].pitch_midi))
    ornaments, vibrato_depth = np.zeros(frames), np.zeros(frames)
    for index, syllable in enumerate(syllables):
        previous = syllables[max(0, index - 1)]
        start, stop, length = syllable.start, syllable.stop, syllable.stop - syllable.start
        time_s = np.arange(length) / CONTROL_RATE
        leap = syllable.pitch_midi - previous.pitch_midi
        if syllable.joined:
            glide = singer.glide_s * CONTROL_RATE * log_uniform(rng, 0.6, 1.5) * (0.8 + abs(leap) / 12)
            glide = min(glide, 0.8 * length + len(syllable.consonant), 0.8 * (start - previous.start))
            centre = start - len(syllable.consonant) * rng.uniform(0.1, 0.6)
            moving = np.arange(int(centre - glide / 2), int(centre + glide / 2) + 1)
            pitch[moving[-1] :] = syllable.pitch_midi
            share = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, len(moving)))
            pitch[moving] = previous.pitch_midi + leap * share
            overshoot = np.clip(leap * singer.overshoot * rng.uniform(0, 1.5), -0.9, 0.9)
            _add_bump(ornaments, centre + 0.6 * glide, 0.4 * glide, overshoot)
            _add_bump(ornaments, centre - 0.6 * glide, 0.4 * glide, -overshoot * rng.uniform(0, 0.6))
        else:
            pitch[(previous.stop + syllable.first) // 2 if index else 0 :] = syllable.pitch_midi
        if syllable.consonant and (last := syllable.consonant[-1]).voicing:
            # A shut mouth slows the vocal folds.
            dip = rng.uniform(0.2, 2.4) * max(0.25, 0.85 - last.voicing)
            _add_bump(ornaments, start - 3, 2 + len(syllable.consonant) / 3, -dip)
        elif syllable.consonant:
            _add_bump(ornaments, start - 1, min(4, length / 5), rng.normal(0.3, 0.6))
            if syllable.joined:
                _add_bump(ornaments, previous.stop + 1, 4, -rng.uniform(0, 1.3))
        elif _is_restruck(syllable, previous):
            _add_bump(ornaments, start - 2, min(rng.uniform(4, 8), length / 4), -rng.uniform(0.1, 1.3))
        if (not syllable.joined or (syllable.consonant and leap >= -2)) and rng.random() < singer.scoop_share:
            width = min(log_uniform(rng, 8, 28), length / 3)
            depth = log_uniform(rng, 0.4, 1.8 if syllable.joined else 3.0)
            _add_bump(ornaments, start - 2, width, -depth)
        if (index + 1 == len(syllables) or not syllables[index + 1].joined) and rng.random() < 0.6:
            _add_bump(ornaments, stop, min(log_uniform(rng, 4, 16), length / 5), rng.normal(-0.7, 0.8))
        growth = np.clip((time_s - singer.vibrato_delay_s * rng.uniform(0.6, 1.4)) / 0.25, 0, 1)
        vibrato_depth[start:stop] = singer.vibrato_semitones * rng.uniform(0.5, 1.2) * growth
    vibrato_hz = singer.vibrato_hz * (1 + 0.06 * wander(rng, frames, 1.5))
    vibrato_depth = gaussian_filter1d(vibrato_depth, 4) * (1 + 0.15 * wander(rng, frames, 3))
    pitch += _WIDEST_ORNAMENT * np.tanh(singer.expression * ornaments / _WIDEST_ORNAMENT)
    pitch += vibrato_depth * np.sin(2 * np.pi * np.cumsum(vibrato_hz) / CONTROL_RATE)
    pitch += singer.drift_semitones * wander(rng, frames, 3)
    pitch += singer.flutter_semitones * (0.8 * wander(rng, frames, 9) + 0.6 * wander(rng, frames, 18))
    pitch += singer.jitter_semitones * wander(rng, frames, 70)
    return pitch + _intonation(rng, syllables, singer, pitch)


def _intonation(
    rng: np.random.Generator, syllables: list[Syllable], singer: Singer, pitch: np.ndarray
) -> np.ndarray:
    """Return shifts that put each note out of tune, yet nearest to its written pitch."""
    errors = rng.normal(singer.tuning_semitones, singer.intonation_semitones, len(syllables))
    errors = _WORST_INTONATION * np.tanh(errors / _WORST_INTONATION)
    shifts = [
        syllable.pitch_midi + error - np.median(pitch[syllable.start : syllable.stop])
        for syllable, error in zip(syllables, errors, strict=True)
    ]
    knots = [frame for syllable in syllables for frame in (syllable.start + 2, syllable.stop - 3)]
    return np.interp(np.arange(len(pitch)), knots, np.repeat(shifts, 2))


def _loudness(rng: np.random.Generator, syllables: list[Syllable], singer: Singer, frames: int) -> np.ndarray:
    """Draw the amplitude curve: each note's attack, shape and release, and dips between notes."""
    level_db = rng.uniform(1, 3.5) * wander(rng, frames, 0.5) + rng.uniform(0.4, 1.3) * wander(
        rng, frames, 11
    )
    knots, knots_db = [], []
    edges = np.ones(frames)
    middle, rise_db = np.mean(singer.compass), rng.uniform(0.1, 0.7)
    for index, syllable in enumerate(syllables):
        start, stop, length = syllable.start, syllable.stop, syllable.stop - syllable.start
        note_db = rise_db * (syllable.pitch_midi - middle) + rng.normal(0, 1.5)
        freedom = min(1.5, length / 80)
        knots += [start + 3, start + length * rng.uniform(0.35, 0.6), stop - 3]
        knots_db += [
            note_db + freedom * rng.normal(-0.5, 1.8),
            note_db,
            note_db + freedom * rng.normal(-2.5, 2.5),
        ]
        if _is_restruck(syllable, syllables[index - 1]):
            _add_bump(level_db, start - 3, rng.uniform(3, 7), -rng.uniform(5, 18))
        elif syllable.joined and not syllable.consonant:
            _add_bump(level_db, start - 1, rng.uniform(4, 8), -rng.uniform(0, 4))
        elif syllable.joined:
            _add_bump(level_db, syllable.first, rng.uniform(3, 8), -rng.uniform(0, 4))
        from_silence = not (syllable.consonant[-1].voicing if syllable.consonant else syllable.joined)
        if from_silence or not syllable.joined:
            begin = start if from_silence else syllable.first
            attack = min(length // 2, 1 + int(singer.attack_s * CONTROL_RATE * log_uniform(rng, 0.6, 1.7)))
            edges[begin : begin + attack] *= np.sqrt(np.linspace(0.12, 1, attack))
        if index + 1 == len(syllables) or not syllables[index + 1].joined:
            release = min(length // 2, 1 + int(singer.release_s * CONTROL_RATE * log_uniform(rng, 0.6, 1.7)))
            edges[stop - release : stop] *= np.linspace(1, 0.13, release)
    return edges * 10 ** ((level_db + np.interp(np.arange(frames), knots, knots_db)) / 20)


def _articulate(
    rng: np.random.Generator, syllables: list[Syllable], singer: Singer, frames: int
) -> Articulation:
    """Lay out the phones and the breaths frame by frame, and smooth the formants between them."""

    def row(phone: Phone) -> tuple[float, ...]:
        return (
            *phone.formants_hz,
            phone.voicing,
            phone.aspiration,
            phone.friction,
            phone.friction_hz,
            phone.closure,
        )

    table = np.tile(row(BREATH), (frames, 1))
    breaths = np.zeros(frames)
    silent_since = 0
    for syllable in syllables:
        start, stop = syllable.start, syllable.stop
        if (gap := syllable.first - silent_since) > 30 and rng.random() < 0.75:
            length = min(gap - 12, int(rng.integers(40, 90)))
            shape = np.hanning(length) ** 0.7 * singer.breath_gain * log_uniform(rng, 0.5, 2)
            breaths[syllable.first - 6 - length : syllable.first - 6] = shape
        table[start:stop] = row(syllable.vowel)
        if gap > 0:
            table[syllable.first - min(gap, 6) : start, :3] = syllable.vowel.formants_hz
        if syllable.closing:
            length = min(int((stop - start) * rng.uniform(0.2, 0.45)), 50)
            share = np.minimum(1, np.arange(length) / rng.uniform(6, 20))[:, None]
            table[stop - length : stop] += share * (row(syllable.closing) - table[start])
        for begin, sounds in (syllable.first, syllable.consonant), (stop, syllable.ending):
            for frame, phone in enumerate(sounds, begin):
                table[frame] = row(phone)
        silent_since = stop + len(syllable.ending)
        if not syllable.ending:
            table[stop : stop + 6, :3] = table[stop - 1, :3]
    formants_hz = gaussian_filter1d(table[:, :3], rng.uniform(2.2, 4.5), axis=0)
    formants_hz *= 1 + 0.025 * np.stack([wander(rng, frames, 3) for _ in range(3)], axis=1)
    voicing, aspiration, friction, friction_hz, closure = table[:, 3:].T
    return Articulation(formants_hz, voicing, aspiration + breaths, friction, friction_hz, closure)
