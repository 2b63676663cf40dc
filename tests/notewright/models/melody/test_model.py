import numpy as np
import pytest
import torch

from notewright.audio import Audio
from notewright.engines.loading import load_torch_model
from notewright.models.melody import transcriber as melody
from notewright.models.melody.model import MelodyModel
from notewright.models.melody.settings import (
    MelodyDecoderSettings,
    MelodyFrontEndSettings,
    MelodyNetworkSettings,
)

RATE = 8000


def untrained(name, **front_end):
    torch.manual_seed(0)
    return MelodyModel(
        MelodyFrontEndSettings(**front_end), MelodyNetworkSettings(name, 0.1), MelodyDecoderSettings()
    ).eval()


def audio(samples):
    return Audio.from_array(np.float32(samples), RATE)


@pytest.mark.parametrize("name", ["harmonic", "msnet", "pianonet"])
@pytest.mark.parametrize("samples", [0, 1, 10241])
def test_any_length_gives_a_frame_per_started_hop(name, samples):
    f0 = untrained(name).transcribe(audio(np.sin(np.arange(samples) + 1))).f0
    assert f0.time_s.tolist() == [frame / 100 for frame in range(-(-samples // 80))]
    assert np.isfinite(f0.frequency_hz).all()


@pytest.mark.parametrize("name", ["harmonic", "pianonet"])
def test_digital_silence_is_unvoiced_whatever_the_network_says(name):
    assert not untrained(name).activations(audio(np.zeros(4000)))["voicing"].any()


@pytest.mark.parametrize("scaling", ["recording", "local"])
def test_neither_chunk_edges_nor_a_second_pass_leave_a_trace(scaling, sung_phrase, monkeypatch):
    model, phrase = untrained("harmonic", scaling=scaling), audio(sung_phrase(RATE))
    whole = model.activations(phrase)
    monkeypatch.setattr(melody, "_LONGEST_CHUNK_FRAMES", 71)
    monkeypatch.setattr(melody, "_LONGEST_KEPT_S", 0)
    done = []
    pieces = model.activations(phrase, progress=done.append)
    assert len(done) > 3
    assert done[-1] == pytest.approx(3)
    for name in "voicing", "peak":
        np.testing.assert_allclose(pieces[name], whole[name], atol=1e-6)


def test_chunk_edges_leave_no_trace_in_the_notes(sung_phrase, monkeypatch):
    model, audio = load_torch_model("melody"), Audio.from_array(np.float32(sung_phrase(16000)), 16000)
    whole = model.activations(audio)
    monkeypatch.setattr(melody, "_LONGEST_CHUNK_FRAMES", 100)
    monkeypatch.setattr(melody, "_LONGEST_NOTE_CHUNK_FRAMES", 90)
    pieces = model.activations(audio)
    for name in "onset", "activation", "voicing":
        np.testing.assert_allclose(pieces[name], whole[name], atol=1e-3)
