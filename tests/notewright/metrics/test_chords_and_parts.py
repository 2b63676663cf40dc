import numpy as np
import pytest
from mir_eval import chord

from notewright.metrics.chords import chord_scores
from notewright.metrics.parts import part_scores
from notewright.types import Chord, Note, Notes


def test_chord_scores_are_mir_evals():
    wanted = Chord(0.5, 2, "C:maj"), Chord(2, 3, "X"), Chord(3, 6, "A:min7"), Chord(6, 7, "D:sus4")
    found = Chord(0, 2.5, "C:maj/3"), Chord(2.5, 5, "A:min"), Chord(5, 6.5, "D:7")
    pairs = [
        (np.array([(c.onset_s, c.offset_s) for c in each]), [c.label for c in each])
        for each in (wanted, found)
    ]
    expected = chord.evaluate(*pairs[0], *pairs[1])
    names = {"root": "root", "majmin": "majmin", "sevenths": "sevenths", "majmin_bass": "majmin_inv"}
    assert chord_scores(wanted, found) == pytest.approx({f"chord_{a}": expected[b] for a, b in names.items()})


def test_unlabelled_time_is_not_scored_and_a_missing_estimate_is_wrong():
    wanted = Chord(0, 1, "C:maj"), Chord(5, 6, "G:maj")
    assert chord_scores(wanted, [Chord(0, 6, "C:maj")])["chord_majmin"] == 0.5
    assert chord_scores(wanted, [])["chord_majmin"] == 0
    assert chord_scores([Chord(0, 1, "X")], wanted) == chord_scores([], wanted) == {}


def test_parts_are_scored_apart_and_drums_by_their_class():
    wanted = [(0, 36, "drums"), (0, 42, "drums"), (1, 40, "bass"), (1, 60, "voice"), (1, 64, "guitar")]
    found = [(0.04, 35, "drums"), (0, 49, "drums"), (1, 40, "bass"), (1, 60, "keys"), (1, 64, "keys")]
    scores = part_scores(
        *(Notes(Note(t, t + 1, key, part=part) for t, key, part in rows) for rows in (wanted, found))
    )
    assert scores == pytest.approx(
        {
            "drums": 0.5,
            "drums_kick": 1,
            "drums_hi_hat": 0,
            "bass": 1,
            "bass_frames": 1,
            "voice": 0,
            "voice_frames": 0,
        }
        | {"accompaniment": 2 / 3, "accompaniment_frames": 2 / 3}
    )


def test_notes_without_parts_have_no_part_scores():
    assert part_scores(Notes([Note(0, 1, 60)]), Notes([Note(0, 1, 60, part="bass")])) == {}
