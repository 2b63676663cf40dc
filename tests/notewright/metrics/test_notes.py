import numpy as np
import pytest
from mir_eval import multipitch, transcription

from notewright.metrics.notes import frame_accuracy, intervals, note_scores, note_verdicts
from notewright.types import Note, Notes, midi_to_hz


def blurred_pair(count, seed):
    rng = np.random.default_rng(seed)
    onsets, lengths = 1 + rng.uniform(0, count / 12, count), rng.uniform(0.1, 0.6, count)
    pitches = rng.integers(55, 62, count)
    return [
        Notes(
            map(
                Note,
                onsets + shift,
                onsets + shift + lengths * rng.uniform(0.8, 1.2, count),
                pitches + detune,
            )
        )
        for shift, detune in [(0, 0), (rng.normal(0, 0.04, count), rng.normal(0, 0.4, count))]
    ]


def test_matching_in_pieces_equals_mir_eval_on_the_whole():
    reference, estimate = blurred_pair(1200, 0)
    whole = [x for notes in (reference, estimate) for x in (intervals(notes), midi_to_hz(notes.pitch_midi))]
    assert note_scores(reference, estimate) == pytest.approx(
        {
            "onset": transcription.onset_precision_recall_f1(whole[0], whole[2])[2],
            "onset_pitch": transcription.precision_recall_f1_overlap(*whole, offset_ratio=None)[2],
            "onset_pitch_offset": transcription.precision_recall_f1_overlap(*whole)[2],
        }
    )


def test_frame_accuracy_equals_mir_eval_frame_by_frame():
    pair, grid = blurred_pair(60, 1), np.arange(800) / 100
    frames = [[midi_to_hz(n.pitch_midi[(n.onset_s <= t) & (t < n.offset_s)]) for t in grid] for n in pair]
    assert frame_accuracy(*pair) == pytest.approx(
        multipitch.evaluate(grid, frames[0], grid, frames[1])["Accuracy"]
    )


def test_a_semitone_off_is_wrong():
    scores = note_scores(Notes([Note(0, 1, 60)]), Notes([Note(0, 1, 61)]))
    assert scores == {"onset": 1, "onset_pitch": 0, "onset_pitch_offset": 0}


def test_no_notes_score_zero():
    notes = Notes([Note(0, 1, 60)])
    assert set(note_scores(notes, Notes()).values()) == {0} and frame_accuracy(Notes(), notes) == 0


def test_each_note_is_right_mistimed_missed_or_false():
    wanted = Notes([Note(0, 1, 60), Note(1, 2, 62), Note(2, 3, 64), Note(4, 5, 65)])
    found = Notes(
        [Note(0.04, 0.2, 60), Note(0.5, 1, 60), Note(1.1, 1.4, 62), Note(1.5, 2, 62), Note(2, 3, 76)]
    )
    assert note_verdicts(wanted, found) == (
        ["right", "mistimed", "missed", "missed"],
        ["right", "false", "mistimed", "false", "false"],
    )
    assert note_verdicts(wanted, Notes()) == (["missed"] * 4, [])
    assert note_verdicts(Notes(), found) == ([], ["false"] * 5)
