import numpy as np
import pytest

from notewright.models.melody.decoding.learnt_notes import learnt_notes
from notewright.models.melody.settings import MelodyDecoderSettings
from notewright.types import midi_to_hz


def curves(pitches, band_power=1.0):
    """Legato notes of 0.4 s, from 0.2 s."""
    frames, starts = np.arange(20 * len(pitches) + 20), 10 + 20 * np.arange(len(pitches) + 1)
    active = ((frames >= starts[0]) & (frames < starts[-1])).astype(float)
    pitch = np.array(pitches, float)[((frames - 10) // 20).clip(0, len(pitches) - 1)]

    def peaks(at):
        return (1 - np.abs(frames[:, None] - at).min(axis=1) / 3).clip(min=0)

    return {
        **dict.fromkeys(("activation", "singing", "on_pitch", "voice_power"), active),
        "onset": peaks(starts[:-1]),
        "offset": peaks(starts[1:]),
        "note_midi": pitch,
        "refined_hz": midi_to_hz(pitch),
        "other_power": band_power * active,
    }


def test_a_new_syllable_on_the_same_pitch_is_a_new_note():
    notes = learnt_notes(curves([60, 60, 62]), MelodyDecoderSettings())
    assert notes.pitch_midi == pytest.approx([60, 60, 62])
    assert notes.onset_s == pytest.approx([0.2, 0.6, 1.0]) and notes.offset_s == pytest.approx(
        [0.6, 1.0, 1.4]
    )


def test_a_scoop_and_a_stray_octave_lose_the_vote():
    found = curves([60])
    found["note_midi"][10:15], found["note_midi"][20:23] = np.linspace(56, 58.5, 5), 72
    assert learnt_notes(found, MelodyDecoderSettings()).pitch_midi == pytest.approx([60])


def test_singing_without_an_onset_is_still_a_note():
    found = curves([60])
    [note] = learnt_notes(found | {"onset": 0 * found["onset"]}, MelodyDecoderSettings())
    assert (note.onset_s, note.offset_s) == pytest.approx((0.2, 0.6))


def test_a_band_has_a_tuning_and_a_lone_voice_has_none():
    keys = np.resize([60, 62, 64, 67], 40)
    tuning = {"tuning_hz": np.full(20 * 41, 450.0)}
    notes = learnt_notes(curves(keys + 0.39) | tuning, MelodyDecoderSettings())
    assert (notes.tuning_hz == 450).all() and notes.pitch_midi == pytest.approx(keys, abs=0.01)
    notes = learnt_notes(curves(keys + 0.39, band_power=0.1) | tuning, MelodyDecoderSettings())
    assert not notes.has_tuning and notes.pitch_midi == pytest.approx(keys + 0.39)


def test_no_frames_give_no_notes():
    nothing = {name: values[:0] for name, values in curves([60]).items()}
    assert not learnt_notes(nothing, MelodyDecoderSettings())
