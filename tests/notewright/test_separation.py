from urllib.error import URLError

import numpy as np
import pytest
import soundfile
import torch
import torchaudio

from datamodules.mixture import open_mixture
from notewright import separation
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.separation import SAMPLE_RATE, SOURCES, cross_faded, separate_voice


@pytest.fixture(scope="module")
def network():
    torch.manual_seed(0)
    return torchaudio.models.HDemucs(list(SOURCES), channels=4).eval()


@pytest.fixture(scope="module")
def weights(network, tmp_path_factory):
    path = tmp_path_factory.mktemp("demucs") / "small.pt"
    torch.save(network.state_dict(), path)
    return path


@pytest.fixture(autouse=True)
def short_windows(monkeypatch):
    monkeypatch.setattr(separation, "_WINDOW", 20_000)
    monkeypatch.setattr(separation, "_OVERLAP", 4_000)


def noise(*shape):
    return np.random.default_rng(0).uniform(-0.5, 0.5, shape).astype(np.float32)


@pytest.mark.parametrize("length", [1, 19, 20, 59, 60, 61, 80, 140, 333])
def test_overlapping_windows_add_up_to_the_signal(length):
    mix = noise(length, 2)
    joined = cross_faded(np.array_split(mix, 3), lambda stereo: stereo[0], window=100, overlap=20)
    np.testing.assert_allclose(np.concatenate(list(joined)), mix[:, 0], atol=1e-6)


def test_one_window_fades_into_the_next():
    levels = iter(range(9))
    mix = np.tile(np.float32([1, -1]), (400, 1))
    joined = np.concatenate(
        list(cross_faded([mix], lambda _: torch.full((100,), next(levels) * 1.0), 100, 20))
    )
    np.testing.assert_allclose(joined[140:161], [*np.linspace(1, 2, 20), 2], atol=1e-6)


def test_the_voice_is_the_networks_last_source(network, weights):
    mix = noise(40_000, 2)
    voice = separate_voice(Audio.from_array(mix, SAMPLE_RATE), weights)
    found = np.concatenate(list(voice.channel_blocks(SAMPLE_RATE)))[:, 0]
    second = torch.from_numpy(mix[12_000:32_000].T)
    with torch.no_grad():
        expected = network(second[None] / second.std())[0, 3].mean(0) * second.std()
    assert len(found) == len(mix)
    np.testing.assert_allclose(found[16_000:28_000], expected[4_000:16_000], atol=1e-3)


@pytest.mark.parametrize("length", [0, 8000])
def test_mono_silence_at_another_rate_stays_silent(weights, length):
    voice = separate_voice(Audio.from_array(np.zeros(length), 8000), weights)
    assert voice.duration_s == length / 8000
    assert not voice.samples(8000).any()


def test_bad_weights_and_a_failed_download_are_one_line(tmp_path, monkeypatch):
    def offline(_):
        raise URLError("no route")

    monkeypatch.setattr(torchaudio.pipelines.SourceSeparationBundle, "get_model", offline)
    torch.save({"weight": torch.ones(1)}, tmp_path / "other.pt")
    cases = {
        None: "local copy",
        tmp_path / "other.pt": "not the weights",
        tmp_path / "none.pt": "No such file",
    }
    for path, message in cases.items():
        with pytest.raises(NotewrightError, match=message):
            separate_voice(Audio.from_array(noise(100), 8000), path)


def test_a_corpus_is_separated_once_and_cached_apart_from_its_mix(weights, tmp_path, monkeypatch):
    (tmp_path / "songs").mkdir()
    soundfile.write(tmp_path / "songs" / "a.wav", noise(4000, 2), 16000)

    def read(**keys):
        entries = [{"corpus": str(tmp_path / "songs"), **keys}]
        return open_mixture(entries, "test", {}, tmp_path, tmp_path / "cache", 16000).items()[0][1].read()

    mix, voice = read(), read(separate=str(weights))
    assert len(voice) == len(mix)
    assert not np.allclose(voice, mix, atol=0.01)
    monkeypatch.setattr("datamodules.separated.separate_voice", None)
    np.testing.assert_array_equal(read(separate=str(weights)), voice)
