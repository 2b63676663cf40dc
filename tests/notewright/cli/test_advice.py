import numpy as np
import pytest

from datamodules.generated.synthetic.recordings import SyntheticRecording
from notewright.audio import Audio
from notewright.cli.advice import better_model
from notewright.types import midi_to_hz

RATE = 16000
TIME_S = np.arange(18 * RATE) / RATE


def line(pitches, partials=(1,)):
    hz = midi_to_hz(np.take(pitches, (2 * TIME_S).astype(int), mode="wrap"))
    return sum(0.1 / n * np.sin(2 * np.pi * n * np.cumsum(hz) / RATE) for n in partials)


def band():
    cymbal = np.random.default_rng(0).normal(0, 0.05, len(TIME_S)) * np.exp(-15 * (TIME_S % 0.25))
    return line([33, 33, 38, 40], (1, 2)) + cymbal


def advice(model, samples):
    return better_model(model, Audio.from_array(samples, RATE))


@pytest.fixture(scope="module")
def singer():
    samples = np.resize(SyntheticRecording("advice", "singer", 6.0).audio().samples(RATE), len(TIME_S))
    return 0.1 * samples / samples.std()


@pytest.mark.parametrize(("model", "advised"), [("nmp", True), ("voice", True), ("melody", False)])
def test_a_singer_with_a_band_is_sent_to_melody(model, advised, singer):
    assert ("--model melody" in (advice(model, singer + band()) or "")) == advised


def test_neither_the_singer_nor_the_band_alone_is(singer):
    assert advice("nmp", singer) is advice("voice", singer) is None
    assert "melody" not in (advice("nmp", band()) or "")


def test_a_band_is_sent_to_band_with_or_without_a_singer(singer):
    instrumental = SyntheticRecording("f", "song", 18.0).audio("accompaniment").samples(RATE)
    assert "--model band" in advice("nmp", singer + band())
    assert (
        advice("nmp", instrumental) == "this sounds like a band; for a track for each part give --model band"
    )


@pytest.mark.parametrize(("pitches", "side"), [([91, 95, 98], "above"), ([28, 31, 33], "below")])
def test_a_line_beyond_a_voice_is_sent_to_nmp(pitches, side):
    samples = line(pitches, (1, 2))[: 3 * RATE]
    assert advice("voice", samples) == f"this line lies {side} the range of the model voice; give --model nmp"
    assert advice("nmp", samples) is None


def test_melody_sends_a_whistle_to_nmp_but_not_a_bass():
    assert advice("melody", line([91, 93, 95])[: 3 * RATE]).endswith("model melody; give --model nmp")
    assert advice("melody", line([28, 31, 33], (1, 2))[: 3 * RATE]) is None


def test_a_soprano_hum_hiss_and_silence_get_no_advice():
    hum, hiss = np.sin(2 * np.pi * 50 * TIME_S), np.random.default_rng(0).normal(0, 0.1, RATE)
    for samples in line([79, 84], (1, 2, 3)), hum, hiss, np.zeros(RATE), np.zeros(0):
        assert advice("voice", samples) is None
