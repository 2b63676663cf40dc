"""What the bundled singing models make of slides, vibrato, dynamics and tunings."""

import functools

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

import notewright
from notewright.errors import NotewrightError
from notewright.types import midi_to_hz

RATE = 16000
opened = functools.cache(notewright.load_transcriber)


@pytest.fixture(params=["voice", "melody"])
def model(request):
    return opened(request.param)


def sung(pitches, note_s, rest_s=0.0, slide_s=0.0, vibrato=0.0, step_db=0.0):
    """A vowel, whose note n starts at 0.3 + n (note_s + rest_s) seconds."""
    time_s = np.arange(round((len(pitches) * (note_s + rest_s) + 0.6) * RATE)) / RATE - 0.3
    number, age_s = np.divmod(time_s, note_s + rest_s)
    steps = np.array(pitches, float)[number.astype(int).clip(0, len(pitches) - 1)]
    pitch = uniform_filter1d(steps, max(round(slide_s * RATE), 1)) + vibrato * np.sin(11 * np.pi * time_s)
    hz, sounding = midi_to_hz(pitch), (number >= 0) & (number < len(pitches)) & (age_s < note_s)
    envelope = uniform_filter1d(sounding * 10 ** ((number - len(pitches)) * step_db / 20), RATE // 50)
    phase, samples = 2 * np.pi * np.cumsum(hz) / RATE, 0
    for partial in range(1, int(3500 / hz.max())):
        formants = sum(np.exp(-(((partial * hz - centre) / 200) ** 2)) for centre in (750, 1200, 2700))
        samples += (1 + 2 * formants) / partial * np.sin(partial * phase)
    return 0.1 * envelope * samples


@pytest.mark.parametrize("slide_s", [0.2, 0.35])
def test_pitches_joined_by_slow_slides_are_separate_notes(model, slide_s):
    pitches = [57, 59, 60, 64, 62, 57]
    notes = notewright.transcribe(sung(pitches, 0.8, slide_s=slide_s), RATE, model).notes
    assert notes.pitch_midi == pytest.approx(pitches, abs=0.35 if model.paper == "melody" else 0.25)
    assert notes.onset_s == pytest.approx(0.3 + 0.8 * np.arange(6), abs=slide_s / 2)


def test_a_wide_vibrato_is_one_note_at_its_middle(model):
    notes = notewright.transcribe(sung([62, 69], 1.4, 0.15, vibrato=1.5), RATE, model).notes
    assert notes.pitch_midi == pytest.approx([62, 69], abs=0.25)


def test_velocities_rise_with_each_6_db_whatever_the_gain(model):
    samples = sung([60] * 6, 0.48, 0.12, step_db=6)
    loud, quiet = (notewright.transcribe(gain * samples, RATE, model).notes.velocity for gain in (1, 0.01))
    assert len(loud) == 6 and (np.diff(loud) >= 5).all()
    assert quiet == pytest.approx(loud, abs=1)


def test_notes_are_relative_to_a_given_tuning_and_the_f0_is_not(model):
    samples = sung([60.6, 64.6], 0.5, 0.1)
    plain, tuned = (notewright.transcribe(samples, RATE, model, tuning_hz=hz) for hz in (None, 455.5))
    assert (plain.tuning_hz, tuned.tuning_hz) == (None, 455.5)
    assert plain.notes.pitch_midi == pytest.approx([60.6, 64.6], abs=0.15)
    assert tuned.notes.pitch_midi == pytest.approx([60, 64], abs=0.15)
    assert np.array_equal(plain.f0.frequency_hz, tuned.f0.frequency_hz)
    with pytest.raises(NotewrightError, match="pitch of A4"):
        notewright.transcribe(samples, RATE, model, tuning_hz=44)
