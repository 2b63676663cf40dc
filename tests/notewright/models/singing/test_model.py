from statistics import fmean

import numpy as np
import pytest
import torch

from datamodules.augmentation import coloured_noise
from datamodules.corpora.registry import open_corpus
from notewright.audio import Audio
from notewright.engines.checkpoints import load_model
from notewright.engines.loading import WEIGHTS
from notewright.errors import NotewrightError
from notewright.metrics.notes import note_f1, note_scores
from notewright.models.hcn.model import HcnModel
from notewright.models.hcn.settings import HcnNetworkSettings
from notewright.models.patch_cnn.settings import HALF_PATCH, WINDOW
from notewright.models.singing import transcriber as singing
from notewright.models.singing.settings import SingingDecoderSettings, SingingFrontEndSettings


@pytest.fixture(scope="module")
def voice():
    return load_model(WEIGHTS / "voice.pt")


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    options = {"kind": "singer", "count": 1, "duration_s": 12}
    recording = open_corpus("synthetic", tmp_path_factory.mktemp("root"), options).recordings("test")[0]
    return recording.audio().samples(16000), recording.labels().notes


def transcribed(model, samples):
    return model.transcribe(Audio.from_array(samples, 16000))


def test_voice_gives_notes_and_f0_at_any_level(voice, song):
    samples, reference = song
    loud, quiet = transcribed(voice, samples), transcribed(voice, samples / 1000)
    assert note_f1(reference, loud.notes, "onset_pitch_offset") > 0.85
    assert (loud.f0.frequency_hz > 0).mean() > 0.3
    np.testing.assert_allclose(quiet.notes.onset_s, loud.notes.onset_s, atol=1e-3)
    np.testing.assert_allclose(quiet.notes.pitch_midi, loud.notes.pitch_midi, atol=1e-2)


def test_voice_hears_nothing_in_silence_or_noise(voice):
    rng = np.random.default_rng(0)
    bursts = np.repeat(rng.random(16) < 0.5, 4000)
    sounds = [coloured_noise(64000, 16000, rng) * gate for gate in (1, bursts) * 6]
    for samples in np.zeros(64000), *sounds:
        found = transcribed(voice, samples / 10)
        assert not len(found.notes) and not found.f0.frequency_hz.any()


def test_the_size_of_a_pass_changes_nothing(voice, song, monkeypatch):
    audio, told = Audio.from_array(song[0], 16000), []
    whole = voice.activations(audio, progress=told.append)
    monkeypatch.setitem(singing._FRAMES_PER_PASS, "compact", 170)
    for name, values in voice.activations(audio).items():
        np.testing.assert_allclose(values, whole[name], atol=1e-4)
    assert told == sorted(told) and told[-1] == pytest.approx(audio.duration_s)


@pytest.mark.parametrize("samples", [0, 80, 321])
def test_next_to_no_audio_gives_no_notes(voice, samples):
    front_end = SingingFrontEndSettings(pitch="patch_cnn")
    for model in voice, HcnModel(front_end, HcnNetworkSettings("rnn"), SingingDecoderSettings()).eval():
        found = transcribed(model, np.random.default_rng(0).uniform(-1, 1, samples))
        assert not len(found.notes)
        assert {len(values) for values in found.activations.values()} == {samples // 321}


def test_patch_cnn_finds_the_reference_signals_pitch():
    partials = sum(0.3 / h * np.sin(2 * np.pi * 220 * h * np.arange(16000) / 16000) for h in range(1, 5))
    samples = partials + 0.01 * np.random.RandomState(0).randn(16000)
    model = load_model(WEIGHTS / "parts" / "patch_cnn.pt")
    f0 = transcribed(model, samples).f0
    assert len(f0.time_s) == 49
    assert f0.frequency_hz[24] == pytest.approx(219.8, abs=0.05)

    margins = (HALF_PATCH * 320 + WINDOW // 2 - 320,) * 2
    audio, inside = (
        torch.from_numpy(np.pad(x, (margins[0], margins[1] + 1)))[None] for x in (samples, samples != 0)
    )
    is_peak, patches = model.candidates(audio, inside)
    salience = patches[0, :, :, HALF_PATCH, HALF_PATCH]
    assert salience.shape == (49, 174) and salience[24].argmax() == 70
    assert salience[24, 70] == pytest.approx(1.816, rel=0.005)
    assert is_peak[0, 24, 70] and not is_peak[..., :12].any()
    torch.testing.assert_close(patches[0, 24, 70], salience[12:37, 58:83].T)


def test_a_patch_network_refuses_the_mel_front_end():
    with pytest.raises(NotewrightError, match="needs the front end cfp"):
        HcnModel(SingingFrontEndSettings("mel"), HcnNetworkSettings("rnn"), SingingDecoderSettings())


def test_a_recording_is_scaled_as_a_training_clip_of_all_of_it_would_be(monkeypatch):
    monkeypatch.setitem(singing._FRAMES_PER_PASS, "compact", 20)
    model = HcnModel(SingingFrontEndSettings(), HcnNetworkSettings(), SingingDecoderSettings())
    cfp = np.random.default_rng(0).random((50, 2, 3, 174), np.float32)
    expected = model.front_end.statistics({"cfp": torch.from_numpy(cfp)[None]}, torch.ones(1, 50, dtype=bool))
    np.testing.assert_allclose(model._statistics(cfp), expected, rtol=1e-5)


def test_voice_on_real_singing(voice, real_data):
    takes = open_corpus("ssvd", real_data / "corpora", {}).recordings("val")
    rows = [note_scores(take.labels().notes, voice.transcribe(take.audio()).notes) for take in takes]
    assert fmean(row["onset"] for row in rows) > 0.95
    assert fmean(row["onset_pitch_offset"] for row in rows) > 0.85
