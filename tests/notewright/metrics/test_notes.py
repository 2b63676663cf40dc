from dataclasses import replace

import numpy as np
import pytest
from mir_eval import multipitch, transcription
from mir_eval import transcription_velocity as velocity

from notewright.metrics.notes import (
    frame_accuracy,
    further_note_scores,
    intervals,
    note_scores,
)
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


def test_precision_recall_and_velocity_scores_equal_mir_eval_on_the_whole():
    rng = np.random.default_rng(0)
    reference, estimate = (
        Notes(replace(note, velocity=int(note.pitch_midi * scale + rng.integers(-4, 5))) for note in notes)
        for notes, scale in zip(blurred_pair(1000, 0), (2, 1), strict=True)
    )
    estimate = Notes(list(estimate)[:-150])
    wanted, found = ((intervals(each), midi_to_hz(each.pitch_midi)) for each in (reference, estimate))
    with_velocities = *wanted, reference.velocity, *found, estimate.velocity
    expected = {
        "onset": transcription.onset_precision_recall_f1(wanted[0], found[0]),
        "onset_pitch": transcription.precision_recall_f1_overlap(*wanted, *found, offset_ratio=None),
        "onset_pitch_offset": transcription.precision_recall_f1_overlap(*wanted, *found),
        "onset_pitch_velocity": velocity.precision_recall_f1_overlap(*with_velocities, offset_ratio=None),
        "onset_pitch_offset_velocity": velocity.precision_recall_f1_overlap(*with_velocities),
    }
    scores = note_scores(reference, estimate) | further_note_scores(reference, estimate)
    for name, values in expected.items():
        assert [scores[name + end] for end in ("_precision", "_recall", "")] == pytest.approx(values[:3])
    assert 0 < scores["onset_pitch_velocity"] < scores["onset_pitch"]


def test_frame_precision_recall_and_f1_equal_mir_eval_frame_by_frame():
    pair, grid = blurred_pair(60, 1), np.arange(800) / 100
    frames = [[midi_to_hz(n.pitch_midi[(n.onset_s <= t) & (t < n.offset_s)]) for t in grid] for n in pair]
    precision, recall, *_ = multipitch.metrics(grid, frames[0], grid, frames[1])
    scores = further_note_scores(*pair)
    assert [scores[f"frame_{name}"] for name in ("precision", "recall", "f1")] == pytest.approx(
        [precision, recall, 2 * precision * recall / (precision + recall)]
    )


def test_velocity_is_scored_only_against_labels_that_have_dynamics():
    flat, dynamic = Notes([Note(0, 1, 60), Note(1, 2, 62)]), Notes([Note(0, 1, 60, 30), Note(1, 2, 62, 90)])
    assert not [name for name in further_note_scores(flat, dynamic) if "velocity" in name]
    assert further_note_scores(dynamic, flat)["onset_pitch_velocity"] == 0
    nothing = further_note_scores(dynamic, Notes())
    assert nothing.keys() == further_note_scores(dynamic, dynamic).keys() and set(nothing.values()) == {0}
