import tracemalloc

import numpy as np
import pytest

from notewright import Meter, NotewrightError
from notewright.models.beats.decoding import decode_beats
from notewright.models.beats.settings import CLOCK, PERIODS_S, BeatDecoderSettings
from notewright.sheets.counting import known_beats
from notewright.types import Labels, Score, ScoreEvent


def activations(times_s, places=(1, 2, 3, 4), height=0.9, rubato=0.0, tail_s=3.0):
    """With no opinion of the tempo or the bar's length."""
    times_s = np.asarray(times_s)
    time_s = np.arange(0, times_s[-1] + tail_s, CLOCK.frame_s)
    nearest = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, time_s)
    peaks = np.exp(-0.5 * ((time_s - times_s[nearest]) / 0.026) ** 2)
    return {
        "beat": np.resize(height, len(times_s))[nearest] * peaks,
        "downbeat": np.where(np.resize(places, len(times_s))[nearest] == 1, 0.9, 0.1),
        "rubato": np.full(len(time_s), rubato),
        "bar_length": np.full((len(time_s), 3), 1 / 3),
        "period": np.full((len(time_s), len(PERIODS_S)), 1 / len(PERIODS_S), np.float32),
    }


@pytest.mark.parametrize(("bpm", "places"), [(32, [1, 2]), (97, [3, 1, 2]), (233, [4, 1, 2, 3])])
def test_beats_are_found_between_frames_with_their_pickup_and_none_in_the_silence(bpm, places):
    times_s = 4.107 + np.arange(24) * 60 / bpm
    beats = decode_beats(activations(times_s, places), BeatDecoderSettings())
    assert beats.time_s == pytest.approx(times_s, abs=0.002)
    assert beats.place.tolist() == np.resize(places, 24).tolist()


def test_the_pulse_and_the_count_run_on_through_a_rest():
    times_s, height = 1 + np.arange(40) / 2, np.where(abs(np.arange(40) - 20) < 4, 0, 0.9)
    beats = decode_beats(activations(times_s, height=height), BeatDecoderSettings())
    assert beats.time_s == pytest.approx(times_s, abs=0.05)
    assert beats.place.tolist() == [1, 2, 3, 4] * 10


def test_a_displaced_peak_is_followed_in_rubato_only():
    times_s = 1 + np.arange(20) * 0.6
    times_s[10] += 0.1
    steady, free = (decode_beats(activations(times_s, rubato=each), BeatDecoderSettings()) for each in (0, 1))
    assert steady.time_s[10] < 7.05 and free.time_s[10] == pytest.approx(7.1, abs=0.015)


def test_the_networks_tempo_decides_between_half_and_double():
    found = activations(1 + np.arange(41) * 0.35, height=(0.9, 0.2))
    for period_s, count in (0.35, 41), (0.7, 21):
        found["period"][:] = np.exp(-50 * np.log(PERIODS_S / period_s) ** 2)
        assert len(decode_beats(found, BeatDecoderSettings())) == count


def test_a_change_of_metre_is_followed_and_a_known_one_is_kept():
    places = [1, 2, 3, 4] * 8 + [1, 2, 3] * 10
    assert (
        decode_beats(activations(np.arange(62) / 2, places), BeatDecoderSettings()).place.tolist() == places
    )
    fives = decode_beats(
        activations(np.arange(20) / 2, [5, 1, 2, 3, 4]), BeatDecoderSettings(beats_per_bar=5)
    )
    assert fives.place.tolist() == [5, 1, 2, 3, 4] * 4
    with pytest.raises(NotewrightError, match="from 1 to 32 beats"):
        BeatDecoderSettings(beats_per_bar=0)


@pytest.mark.parametrize(
    "found",
    [activations([0.5, 1.0, 1.5]), activations([1, 9]), activations(np.arange(30) / 2, height=0.05)],
    ids=["short", "two sounds", "faint"],
)
def test_no_pulse_gives_no_beats(found):
    assert len(decode_beats(found, BeatDecoderSettings())) == 0


def test_a_long_recording_needs_under_thirty_megabytes_an_hour():
    peaks = []
    for count in 100, 700:
        found = activations(np.arange(count) * 0.6)
        tracemalloc.start()
        assert len(decode_beats(found, BeatDecoderSettings())) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert 10 * (peaks[1] - peaks[0]) < 30e6


def test_a_score_gives_dotted_beats_in_six_eight_from_its_first_note():
    events = ScoreEvent(None, 4), ScoreEvent(60, 14), ScoreEvent(62, 6), ScoreEvent(None, 12)
    beats = known_beats(Labels(score=Score(events, Meter(90, (6, 8), 0.5))))
    assert beats.time_s == pytest.approx([1.5, 2.5, 3.5])
    assert beats.place.tolist() == [2, 1, 2]
