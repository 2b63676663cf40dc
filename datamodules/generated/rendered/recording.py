"""A piece that is arranged and played when it is asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import signal

from datamodules.augmentation import Augmentation
from datamodules.corpora.base import Recording, Stem, stable_hash
from datamodules.generated.composition import heard_together, pick
from datamodules.generated.rendered import orchestration
from datamodules.generated.rendered.families import FAMILIES, Instrument
from datamodules.generated.rendered.measured_tones import TONE_RATE
from datamodules.generated.rendered.player import Played, Player
from notewright.audio import Audio
from notewright.types import DEFAULT_VELOCITY, Labels, MultiPitch, Notes, midi_to_hz

# Raise it when a change here or in the composition changes the sound, so that caches are made again.
VERSION = 3

# The interval between the multipitch labels.
_MULTIPITCH_HOP_S = 0.01
# The music stops this long before the recording, so that the last notes can die away.
_TAIL_S = 0.2
# The noise, colour and room that a pickup or a microphone adds before an amplifier.
_PICKUP = Augmentation(
    snr_db=(30, 60), equaliser=0.9, equaliser_bands=3, equaliser_db=10, reverb=0.4, rt60_s=(0.05, 0.5)
)


@dataclass(frozen=True, eq=False)
class Recipe:
    """What the recordings of one split share."""

    orchestra: orchestration.Orchestra
    texture_weights: Mapping[str, float]
    midi_files: Sequence[Path]
    duration_s: float
    fingerprint: str
    overdriven: bool = False


class RenderedRecording(Recording):
    """A piece whose music, instruments and playing all follow from `seed`."""

    def __init__(self, recipe: Recipe, seed: str) -> None:
        self.recipe, self.seed = recipe, seed
        rng = np.random.default_rng(stable_hash(f"casting {seed}"))
        weights = np.array(list(recipe.texture_weights.values()))
        self.texture = str(rng.choice(list(recipe.texture_weights), p=weights / weights.sum()))
        self.lead = recipe.orchestra.draw(rng, self._can_lead)
        self.midi_file = pick(rng, recipe.midi_files) if recipe.midi_files else None
        self.group = self.lead.group
        self.name = (
            f"{seed}-{self.midi_file.stem if self.midi_file else f'{self.texture}-{self.lead.family}'}"
        )

    def audio(self, stem: Stem = "mix") -> Audio:
        return Audio.from_array(_render(self)[0], TONE_RATE)

    def labels(self) -> Labels:
        return _render(self)[1]

    def fingerprint(self) -> str:
        return f"{VERSION}|{self.seed}|{self.recipe.fingerprint}"

    def parts(self, rng: np.random.Generator) -> list[orchestration.InstrumentPart]:
        orchestra, duration_s = self.recipe.orchestra, self.recipe.duration_s
        music_s = max(duration_s - _TAIL_S, duration_s / 2)
        if self.midi_file:
            return orchestration.from_midi(self.midi_file, orchestra, music_s, rng)
        return orchestration.generated(self.texture, self.lead, orchestra, music_s, rng)

    def _can_lead(self, instrument: Instrument) -> bool:
        return self.texture != "chorale" or FAMILIES[instrument.family].sustains


@lru_cache(maxsize=1)
def _render(recording: RenderedRecording) -> tuple[np.ndarray, Labels]:
    """Render a recording. The last one is remembered, as its audio and labels are asked for in turn."""
    rng = np.random.default_rng(stable_hash(recording.seed))
    mix = np.zeros(round(recording.recipe.duration_s * TONE_RATE), np.float32)
    tuning = float(np.clip(rng.normal(0, 0.1), -0.3, 0.3))
    played, has_dynamics = [], True
    for instrument, notes in recording.parts(rng):
        # A decaying note needs a louder start than a held one to be heard beside it.
        gain_db = rng.uniform(-3, 3) - 4 * FAMILIES[instrument.family].sustains
        part = np.zeros_like(mix)
        player = Player(instrument, tuning, rng)
        if recording.texture == "repeats" and not player.family.sustains:
            player.release_s *= rng.uniform(1, 6)  # No damper settles between such strokes.
        played += player.play(notes, part, 10 ** (gain_db / 20))
        is_amplified = rng.random() < player.family.amplified or recording.recipe.overdriven
        if is_amplified and part.any():
            part, has_dynamics = _overdriven(part, rng), False
        mix += part
    mix *= rng.uniform(0.3, 0.9) / max(float(np.abs(mix).max(initial=0)), 1e-6)
    heard = heard_together(each.note for each in played)
    if not has_dynamics:
        heard = Notes(replace(note, velocity=DEFAULT_VELOCITY) for note in heard)
    return mix, Labels(notes=heard, multipitch=_multipitch(played))


def _overdriven(part: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Pass a part through a clipping valve and mostly a loudspeaker, and keep its power."""
    part = _PICKUP.apply(part, TONE_RATE, rng)
    drive, bias = 4 * 11 ** rng.random() / np.abs(part).max(), pick(rng, (0.0, 0.0, 0.15, 0.4))
    driven = np.tanh(drive * part + bias) - np.tanh(bias)
    if bias or rng.random() < 0.5:
        band_hz = rng.uniform(50, 110), rng.uniform(3000, 7000)
        driven = signal.sosfilt(signal.butter(2, band_hz, "band", fs=TONE_RATE, output="sos"), driven)
    return (driven * part.std() / driven.std()).astype(np.float32)


def _multipitch(played: list[Played]) -> MultiPitch | None:
    """Return the sounding pitches over time, or None if none moves and the notes say it all."""
    if not any(np.ptp(each.pitch_midi) for each in played):
        return None
    frames, pitches = [], []
    for each in played:
        span = np.ceil(np.array([each.note.onset_s, each.note.offset_s]) / _MULTIPITCH_HOP_S)
        frames.append(np.arange(*span))
        pitches.append(np.interp(frames[-1] * _MULTIPITCH_HOP_S, each.time_s, each.pitch_midi))
    frame, pitch = np.concatenate(frames), np.concatenate(pitches)
    order = np.lexsort((pitch, frame))
    frame, pitch = frame[order], pitch[order]
    unison = np.append(False, (np.diff(frame) == 0) & (np.diff(pitch) < 0.5))
    return MultiPitch(frame[~unison] * _MULTIPITCH_HOP_S, midi_to_hz(pitch[~unison]))
