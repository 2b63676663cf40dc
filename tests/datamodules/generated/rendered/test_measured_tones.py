import numpy as np
import pytest

from datamodules.generated.rendered.measured_tones import TONE_RATE, MeasuredTone, sounding_octave


@pytest.mark.parametrize("key", [40, 60, 96])
def test_tuning_lead_in_and_decay_are_measured(sound, key):
    tone = MeasuredTone.measure(sound(key + 0.3, lead_s=0.1, decay_s=0.2), key)
    assert tone.pitch_midi == pytest.approx(key + 0.3, abs=0.03)
    assert tone.start_s == pytest.approx(0.1, abs=0.004)
    assert tone.end_s == pytest.approx(0.1 + 0.2 * np.log(10 ** (38 / 20)), abs=0.04)


@pytest.mark.parametrize("semitones", [-12, -5, 1, 7, 12, 19])
def test_a_sound_at_another_pitch_is_refused(sound, semitones):
    assert MeasuredTone.measure(sound(60 + semitones), 60) is None


def test_silence_noise_clicks_and_bells_are_refused(sound):
    noise = np.random.default_rng(0).normal(0, 0.1, TONE_RATE).astype(np.float32)
    for samples in 0 * noise, noise, noise[:9], sound(60, decay_s=0.005), sound(60, partials=(1, 1.5, 2.4)):
        assert MeasuredTone.measure(samples, 60) is None


def test_a_missing_fundamental_is_still_the_pitch(sound):
    assert MeasuredTone.measure(sound(36, partials=(2, 3, 4, 5)), 36).pitch_midi == pytest.approx(
        36, abs=0.03
    )


def test_one_odd_note_does_not_move_an_instruments_octave(sound):
    assert sounding_octave([(sound(50), 50), (sound(55), 55), (sound(72), 60)]) == 0
    assert sounding_octave([(sound(38), 50), (sound(43), 55), (sound(60), 60)]) == -12
