from itertools import pairwise

import numpy as np
import pytest

from notewright.errors import NotewrightError
from notewright.models.melody.decoding.contour_notes import contour_notes
from notewright.models.melody.decoding.f0 import decode_melody, median_voicing
from notewright.models.melody.settings import MelodyDecoderSettings
from notewright.types import PitchTrack, midi_to_hz


def activations(voicing, peak, frequency_hz, frame_s=0.01):
    named = {"voicing": voicing, "peak": peak, "peak_hz": frequency_hz, "refined_hz": np.add(frequency_hz, 1)}
    return {"time_s": frame_s * np.arange(len(peak))} | {k: np.float32(v) for k, v in named.items()}


def notes_of(pitch_midi):
    pitch_midi = np.asarray(pitch_midi, float)
    track = PitchTrack(np.arange(len(pitch_midi)) / 100, midi_to_hz(pitch_midi) * (pitch_midi > 0))
    return contour_notes(track, MelodyDecoderSettings.shortest_note_s, MelodyDecoderSettings.note_change_cost)


def test_the_median_changes_only_voicing():
    track = np.array([200, 210, 0, 220, 260, 0, 0, 300, 0.0])
    assert median_voicing(track, 3).tolist() == [200, 210, 210, 220, 260, 0, 0, 0, 0]


def test_the_papers_rule_takes_the_likeliest_class_and_a_threshold_takes_their_sum():
    found = activations([0.9, 0.6, 0.3], [0.5, 0.3, 0.2], [200, 300, 400])
    assert decode_melody(found, MelodyDecoderSettings(refine=False)).frequency_hz.tolist() == [200, 0, 0]
    assert decode_melody(found, MelodyDecoderSettings(voicing_threshold=0.5)).frequency_hz.tolist() == [
        201,
        301,
        0,
    ]


def test_longer_frames_glide_over_small_steps_and_jump_over_leaps():
    found = activations([1, 1, 1], [0.5, 0.5, 0.9], [200, 210, 420], frame_s=0.02)
    track = decode_melody(found, MelodyDecoderSettings(refine=False))
    assert track.time_s.tolist() == [0, 0.01, 0.02, 0.03, 0.04]
    assert track.frequency_hz == pytest.approx([200, (200 * 210) ** 0.5, 210, 420, 420])


def test_vibrato_a_scoop_and_a_stray_octave_stay_within_one_note():
    pitch = 60 + 0.6 * np.sin(2 * np.pi * 5.5 * np.arange(150) / 100)
    pitch[:6] -= np.linspace(3, 0, 6)
    pitch[70:73] += 12
    (note,) = notes_of(pitch)
    assert (note.onset_s, note.offset_s, round(note.pitch_midi)) == (0, 1.5, 60)


def test_steps_and_rests_divide_notes_and_blips_give_none():
    notes = notes_of(np.repeat([0, 60, 61, 0, 61, 0, 70, 0], [10, 30, 30, 5, 20, 10, 3, 10]))
    assert notes.onset_s == pytest.approx([0.1, 0.4, 0.75])
    assert notes.offset_s == pytest.approx([0.4, 0.7, 0.95])
    assert notes.pitch_midi == pytest.approx([60, 61, 61])


def test_any_contour_gives_one_line_of_notes_that_are_long_enough():
    rng = np.random.default_rng(0)
    notes = notes_of(np.repeat(rng.uniform(50, 70, 300) * (rng.random(300) < 0.8), rng.integers(1, 20, 300)))
    assert len(notes) > 50
    assert all(first.offset_s <= second.onset_s for first, second in pairwise(notes))
    assert (notes.offset_s - notes.onset_s).min() > MelodyDecoderSettings.shortest_note_s - 1e-6


@pytest.mark.parametrize("change", [{"median_frames": 4}, {"voicing_threshold": 2}, {"note_change_cost": -1}])
def test_impossible_settings_are_refused(change):
    with pytest.raises(NotewrightError, match=next(iter(change))):
        MelodyDecoderSettings(**change)
