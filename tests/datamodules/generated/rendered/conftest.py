import numpy as np
import pytest
import soundfile

from datamodules.generated.rendered.measured_tones import TONE_RATE
from notewright.types import midi_to_hz


@pytest.fixture(scope="session")
def sound():
    def make(pitch, lead_s=0.0, attack_s=0.002, decay_s=np.inf, partials=(1, 2, 3, 4), duration_s=1.5):
        time_s = np.arange(round(duration_s * TONE_RATE)) / TONE_RATE - lead_s
        wave = sum(np.sin(2 * np.pi * midi_to_hz(pitch) * n * time_s) / n for n in partials)
        return (0.3 * wave * np.clip(time_s / attack_s, 0, 1) * np.exp(-time_s / decay_s)).astype(np.float32)

    return make


@pytest.fixture
def library(tmp_path, sound):
    """Writes an instrument's notes, which sound `sharp` semitones above their names."""

    def write(name, keys=range(40, 90, 8), sharp=0.0, **options):
        folder = tmp_path / "notes" / name
        folder.mkdir(parents=True)
        for key in keys:
            soundfile.write(folder / f"{key:03d}.wav", sound(key + sharp, **options), TONE_RATE)
        return folder.parent

    return write
