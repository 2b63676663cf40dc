import numpy as np
import pytest

from notewright.metrics.notes import note_scores
from notewright.metrics.tuning import in_tuning_of
from notewright.types import Note, Notes

KEYS = np.array([60, 64, 67, 72, 71, 69, 67, 65.0])
SINKING = np.linspace(440, 420, 8).round(1)


def notes(pitches=KEYS, tuning_hz=440):
    return Notes(Note(n, n + 0.8, pitch) for n, pitch in enumerate(pitches)).in_tuning(tuning_hz)


def f1(reference, estimate):
    return note_scores(reference, estimate)["onset_pitch"]


@pytest.mark.parametrize("hz", [415, 430, 452, 466, SINKING])
def test_keys_and_sounding_pitches_are_both_right(hz):
    tuned = notes(KEYS + 0.1 * (hz is not SINKING), hz)
    for other in notes(), notes(notes(KEYS, hz).sounding_midi), notes(KEYS, hz):
        assert f1(other, tuned) == f1(tuned, other) == 1


def test_whole_numbers_may_be_sounding_pitches_only_a_semitone_away():
    assert f1(notes(KEYS - 1), notes(KEYS, 415)) == 1
    assert f1(notes(), notes(KEYS - 1, 454)) == 0  # A = 430 was misread, and every key is wrong.


def test_one_reading_holds_for_the_whole_recording():
    assert f1(notes(KEYS - (np.arange(8) < 3)), notes(KEYS, 415)) == 5 / 8


def test_labels_get_the_estimates_keys_and_keep_their_sound():
    labels = notes(notes(KEYS, 415).sounding_midi)
    moved = in_tuning_of(labels, notes(KEYS, 415))
    assert moved.pitch_midi.tolist() == KEYS.tolist()
    assert moved.sounding_midi == pytest.approx(labels.pitch_midi)
    assert in_tuning_of(moved, notes(KEYS, 415)) == moved
