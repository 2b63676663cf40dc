"""One synthetic recording. Its music and its sound are drawn apart, so labels need no rendering."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import signal

from datamodules.augmentation import log_uniform
from datamodules.corpora.base import Recording, Stem, stable_hash
from datamodules.generated.synthetic import signals
from datamodules.generated.synthetic.additive import AdditivePart
from datamodules.generated.synthetic.expression import SungPerformance, perform
from datamodules.generated.synthetic.line_ups import arrange_band, arrange_piece, label_parts
from datamodules.generated.synthetic.pop_beat import play_pop_beat
from datamodules.generated.synthetic.signals import CONTROL_HOP, CONTROL_RATE, SAMPLE_RATE, from_db, rms
from datamodules.generated.synthetic.singers import draw_singer
from datamodules.generated.synthetic.tunes import Tune, compose_tune
from datamodules.generated.synthetic.voice import sing
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.types import Labels

# Raise it with any change to the audio or the labels, also one made in `composition`: renders are cached.
_VERSION = 3


@dataclass(unsafe_hash=True)
class SyntheticRecording(Recording):
    name: str
    """Also the seed."""
    kind: Literal["instruments", "singer", "song"]
    duration_s: float

    def __post_init__(self) -> None:
        self.group = self.name
        if self.kind == "song":
            self.stems = ("mix", "voice", "accompaniment")

    def audio(self, stem: Stem = "mix") -> Audio:
        if stem not in self.stems:
            raise NotewrightError(f"synthetic: {self.name} has no separate {stem}")
        return Audio.from_array(_render(self)[stem].copy(), SAMPLE_RATE)

    def labels(self) -> Labels:
        return label_parts(_piece(self)) if self.kind == "instruments" else _singing(self)[1].labels()

    def fingerprint(self) -> str:
        return f"synthetic-{_VERSION}|{self.name}|{self.duration_s}"


def _stream(recording: SyntheticRecording, purpose: str) -> np.random.Generator:
    return np.random.default_rng(stable_hash(f"{recording.name}|{purpose}"))


def _frames(recording: SyntheticRecording) -> int:
    return round(recording.duration_s * CONTROL_RATE)


def _piece(recording: SyntheticRecording) -> list[AdditivePart]:
    return arrange_piece(_stream(recording, "music"), recording.duration_s)


def _singing(recording: SyntheticRecording) -> tuple[Tune, SungPerformance]:
    rng = _stream(recording, "music")
    singer = draw_singer(rng)
    tune = compose_tune(rng, recording.duration_s, singer.compass, interludes=recording.kind == "song")
    return tune, perform(rng, tune.score, singer, _frames(recording))


@lru_cache(maxsize=1)
def _render(recording: SyntheticRecording) -> dict[Stem, np.ndarray]:
    """Render all stems. The last recording is remembered, as its stems are asked for in turn."""
    rng, length = _stream(recording, "sound"), _frames(recording) * CONTROL_HOP
    if recording.kind == "instruments":
        stems: dict[Stem, np.ndarray] = {"mix": _record(rng, _play(rng, _piece(recording), length), -10)}
    else:
        tune, performance = _singing(recording)
        voice = _record(rng, sing(rng, performance), -16)
        stems = {"mix": voice}
        if recording.kind == "song":
            band = _play(rng, arrange_band(rng, tune, recording.duration_s), length)
            if rng.random() < 0.8:
                drums = play_pop_beat(rng, tune.score.meter, len(tune.chords), length)
                band += drums * from_db(rng.uniform(-10, 0))
            band = _record(rng, band, -5) * from_db(rng.uniform(-6, 4))
            stems = {"mix": voice + band, "voice": voice, "accompaniment": band}
    gain = from_db(rng.uniform(-12, -1)) / max(float(abs(samples).max()) for samples in stems.values())
    return {stem: samples * gain for stem, samples in stems.items()}


def _play(rng: np.random.Generator, parts: list[AdditivePart], length: int) -> np.ndarray:
    track = np.sum([part.render(rng, length) for part in parts], axis=0)
    return track / rms(track)


def _record(rng: np.random.Generator, dry: np.ndarray, wettest_db: float) -> np.ndarray:
    """Scale a sound to unit RMS, add a noise floor, and more often than not a small room."""
    sound = dry
    if rng.random() < 0.6:
        length = round(rng.uniform(0.15, 0.5) * SAMPLE_RATE)
        room = signals.filtered_noise(rng, length, 100, 5000) * signals.decay(
            length, length / SAMPLE_RATE / 7
        )
        room *= from_db(wettest_db - rng.uniform(0, 12)) / np.linalg.norm(room)
        room[0] = 1
        sound = signal.oaconvolve(dry, room)[: len(dry)]
    floor = signals.filtered_noise(rng, 2 * SAMPLE_RATE, 30, log_uniform(rng, 300, 10000))
    return sound / rms(sound) + np.resize(floor, len(dry)) * from_db(rng.uniform(-65, -40))
