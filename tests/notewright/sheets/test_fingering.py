from dataclasses import replace

import numpy as np
import pytest

from notewright import Note, Notes, NotewrightError
from notewright.sheets.fretboard import fretboard_of, suits_a_bass
from notewright.sheets.players import fingered

GUITAR, BASS = (fretboard_of("standard", 0, is_bass) for is_bass in (False, True))


def places(notes, board=GUITAR):
    return [(note.string, note.fret) for note in fingered(Notes(notes), {"": board})]


def line(*pitches):
    return [Note(at / 4, at / 4 + 0.2, pitch) for at, pitch in enumerate(pitches)]


def chord(*pitches):
    return [Note(0, 1, pitch) for pitch in pitches]


@pytest.mark.parametrize(
    ("text", "is_bass", "tuning"),
    [
        ("Drop D", False, [38, 45, 50, 55, 59, 64]),
        ("drop-d", True, [26, 33, 38, 43]),
        ("dadgad", False, [38, 45, 50, 55, 57, 62]),
        ("EADGBe", False, [40, 45, 50, 55, 59, 64]),
        ("Eb Ab Db Gb Bb Eb", False, [39, 44, 49, 54, 58, 63]),
        ("D,A,D,F♯,A,D", False, [38, 45, 50, 54, 57, 62]),
        ("B0,E1,A1,D2,G2", False, [23, 28, 33, 38, 43]),
        ("BEAD", True, [23, 28, 33, 38]),
    ],
)
def test_a_tuning_is_a_name_or_notes(text, is_bass, tuning):
    assert list(fretboard_of(text, 0, is_bass).tuning[::-1]) == tuning


@pytest.mark.parametrize(
    ("text", "problem"), [("dropd", "did you mean 'drop-d'"), ("DAD", "needs 6 letters"), ("", "unknown")]
)
def test_a_wrong_tuning_is_an_error(text, problem):
    with pytest.raises(NotewrightError, match=problem):
        suits_a_bass(text, False)


def test_open_chords_get_their_usual_shapes():
    assert places(chord(48, 52, 55, 60, 64)) == [(5, 3), (4, 2), (3, 0), (2, 1), (1, 0)]
    assert [fret for _, fret in places(chord(41, 48, 53, 57, 60, 65))] == [1, 3, 3, 2, 1, 1]


def test_a_pentatonic_run_stays_in_one_part_of_the_neck():
    frets = [fret for _, fret in places(line(72, 69, 67, 64, 62, 60, 57, 55, 52, 50))]
    assert max(frets) - min(frets) <= 5 and np.abs(np.diff(frets)).max() <= 3


def test_a_held_note_keeps_its_string():
    held, following = places([Note(0, 2, 57), Note(0.5, 1, 59)])
    assert held[0] != following[0]


def test_frets_count_from_the_capo_and_nothing_lies_under_it():
    assert places(line(41, 42), fretboard_of("standard", 2, False)) == [(None, None), (6, 0)]


def test_two_notes_that_need_one_string_cannot_both_be_played():
    assert places([Note(0, 1, 40, 50), Note(0, 1, 43, 90)]) == [(None, None), (6, 3)]


def test_a_corrected_string_is_kept_unless_the_strings_were_another_tunings():
    notes = list(fingered(Notes(line(57, 59, 60, 62)), {"": GUITAR}))
    assert places([replace(notes[0], string=6), *notes[1:]])[0] == (6, 17)
    assert places([replace(note, string=6, fret=1) for note in notes]) == places(notes)


@pytest.mark.parametrize("board", [GUITAR, BASS, fretboard_of("7-string", 3, False)])
def test_whatever_is_fingered_sounds_its_pitch_and_fits_a_hand(board):
    rng = np.random.default_rng(0)
    chords = [board.lowest + rng.choice(34, rng.integers(1, 8), replace=False) for _ in range(25)]
    notes = Notes(Note(at, at + 0.5, pitch) for at, pitches in enumerate(chords) for pitch in pitches)
    found = [note for note in fingered(notes, {"": board}) if note.string]
    assert all(board.tuning[note.string - 1] + board.capo + note.fret == note.pitch_midi for note in found)
    for at in range(len(chords)):
        own = [note for note in found if note.onset_s == at]
        assert len({note.string for note in own}) == len(own) > 0
        assert np.ptp([note.fret for note in own if note.fret] or [0]) <= 4
