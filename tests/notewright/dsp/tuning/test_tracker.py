import tracemalloc

import numpy as np
import pytest

from notewright.dsp.tuning import tuning_hz, tuning_semitones
from notewright.dsp.tuning.retuning import Retuned
from notewright.dsp.tuning.tracker import TuningTap

RATE = 16_000
CHORDS = (48, 55, 64), (53, 57, 60), (50, 59, 67), (52, 60, 69)


def tones(pitches, harmonics=(1, 2, 3)):
    """`pitches` has a row for each sample, and a column for each voice."""
    phases = 2 * np.pi * np.cumsum(440 * 2 ** ((pitches - 69) / 12), axis=0) / RATE
    return sum(np.sin(n * phases).sum(axis=1) / n**0.5 for n in harmonics).astype(np.float32) / 10


def piece(seconds, hz=440.0, drift=0.0, **timbre):
    """A chord a second, whose tuning moves evenly by `drift` semitones."""
    keys = np.repeat(np.resize(CHORDS, (seconds, 3)), RATE, axis=0)
    return tones(keys + tuning_semitones(hz) + np.linspace(0, drift, len(keys))[:, None], **timbre)


def lone_singer(seconds):
    """Each note misses its key by its own amount."""
    return tones(np.repeat(np.random.default_rng(0).uniform(55, 70, (2 * seconds, 1)), RATE // 2, axis=0))


def noise(seconds):
    return np.random.default_rng(0).normal(0, 0.1, seconds * RATE).astype(np.float32)


def hum(seconds):
    return 1e-3 * tones(np.full((seconds * RATE, 1), 34.5), harmonics=(3, 4, 5, 7, 9))


def followed(*blocks):
    tap = TuningTap(blocks, RATE)
    assert sum(map(len, tap)) == sum(map(len, blocks))
    return tap.curve()


@pytest.mark.parametrize("hz", [429.5, 430, 432, 435, 446, 450, 452, 453])
@pytest.mark.parametrize("harmonics", [(1, 2, 3), (1, 3, 5, 7)], ids=["strings", "clarinets"])
def test_a_steady_piece_has_one_usual_tuning(hz, harmonics):
    [found] = set(followed(piece(8, hz, harmonics=harmonics)).tuning_hz)
    assert found == pytest.approx(hz, abs=0.5)


def test_just_past_the_usual_tunings_the_white_keys_decide():
    assert followed(piece(8, 454.6)).tuning_hz == pytest.approx(454.6, abs=0.5)
    assert followed(piece(8, 429.1)).tuning_hz == pytest.approx(429.1, abs=0.5)


@pytest.mark.parametrize(
    "sound",
    [
        lambda: piece(8, 441.5),
        lambda: lone_singer(40),
        lambda: noise(5),
        lambda: tones(np.full((8 * RATE, 1), 60.4)),
        lambda: np.zeros(0, np.float32),
    ],
    ids=["nearly 440", "a lone singer", "noise", "one sharp note", "nothing"],
)
def test_what_shows_no_other_tuning_is_left_untouched(sound):
    samples = sound()
    assert np.array_equal(np.concatenate([samples[:0], *Retuned([samples], RATE)]), samples)


@pytest.mark.parametrize("opening", [lone_singer, noise, hum, lambda seconds: np.zeros(seconds * RATE)])
def test_a_long_opening_of_something_else_hides_no_tuning(opening):
    curve = followed(opening(130), piece(12, 452))
    assert curve.at(np.arange(134, 142)) == pytest.approx(452, abs=1)


@pytest.mark.parametrize("pause_s", [0, 2])
@pytest.mark.parametrize("tunings", [(432, 450), (452, 432), (440, 452, 440)], ids=str)
def test_each_piece_of_a_concert_has_its_own_tuning(tunings, pause_s):
    curve = followed(*(part for hz in tunings for part in (piece(20, hz), noise(pause_s))))
    for number, hz in enumerate(tunings):
        assert curve.at(number * (20 + pause_s) + np.arange(1, 19)) == pytest.approx(hz, abs=1)


@pytest.mark.parametrize(("seconds", "drift"), [(20, -0.8), (100, -1.6), (60, 0.9)])
def test_a_drift_is_followed_past_the_quarter_tone(seconds, drift):
    curve = followed(piece(seconds, drift=drift))
    assert 12 * np.log2(curve.tuning_hz / 440) == pytest.approx(drift * curve.time_s / seconds, abs=0.2)


def test_a_breath_keeps_the_drift_and_a_long_pause_ends_it():
    sunk = piece(40, drift=-1.0)
    assert followed(sunk, noise(3), piece(10, tuning_hz(-1))).tuning_hz[-1] == pytest.approx(415, abs=3)
    assert followed(sunk, noise(15), piece(10)).tuning_hz[-1] == 440


def test_retuning_joins_its_stretches_smoothly_and_knows_the_times():
    samples = piece(45, drift=-0.8) / 100 + np.sin(2 * np.pi * np.arange(45 * RATE) / RATE).astype(np.float32)
    stream = Retuned(np.array_split(samples, 7), RATE)
    moved = np.concatenate(list(stream))
    time_s, tunings = stream.source_of(np.arange(len(moved)) / RATE)
    assert len(set(tunings)) > 3 and time_s[-1] == pytest.approx(45, abs=2 / RATE)
    assert np.abs(moved - np.interp(time_s, np.arange(len(samples)) / RATE, samples))[:-9].max() < 1e-3


def test_memory_does_not_grow_with_the_recording():
    def peak(repeats):
        tracemalloc.start()
        for _ in Retuned([block] * repeats, RATE):
            pass
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    block = piece(20, 432)
    assert peak(30) < 1.1 * peak(8)
