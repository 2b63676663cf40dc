from notewright.sheets.quantise import GridNote, quantise, snap_to_grid
from notewright.types import Meter, Note, Notes, Score, ScoreEvent

TENTHS = Meter(150)  # A sixteenth lasts 0.1 s.


def events(*notes, meter=TENTHS):
    return [(e.pitch_midi, e.sixteenths) for e in quantise(Notes(Note(*n) for n in notes), meter).events]


def test_times_and_pitches_are_rounded_and_gaps_become_rests():
    assert events((0.22, 0.58, 60.3), (0.79, 1.02, 61.6)) == [(None, 2), (60, 4), (None, 2), (62, 2)]


def test_a_consonant_is_not_a_rest_but_a_whole_sixteenth_is():
    assert events((0, 0.33, 60), (0.4, 0.7, 62), (0.8, 1, 64)) == [(60, 4), (62, 3), (None, 1), (64, 2)]


def test_a_very_short_note_is_kept():
    assert events((0.1, 0.11, 60)) == [(None, 1), (60, 1)]


def test_one_line_is_left_of_overlapping_notes():
    assert events((0, 0.8, 60), (0, 0.1, 72), (0.4, 0.6, 64)) == [(60, 4), (64, 2)]


def test_the_grid_keeps_chords():
    grid, _ = snap_to_grid(Notes([Note(0, 0.8, 60), Note(0, 0.4, 64)]), TENTHS)
    assert grid == [GridNote(0, 8, 60), GridNote(0, 4, 64)]


def test_an_upbeat_gets_a_bar_of_its_own_and_keeps_its_time():
    score = quantise(Notes([Note(0.1, 0.5, 60), Note(0.5, 0.9, 62)]), Meter(150, (3, 4), 0.5))
    assert score.events == (ScoreEvent(None, 8), ScoreEvent(60, 4), ScoreEvent(62, 4))
    assert score.notes().onset_s.round(6).tolist() == [0.1, 0.5]


def test_a_score_survives_the_way_through_seconds():
    pairs = [(None, 19), (60, 1), (None, 1), (60, 23), (60, 3)]
    score = Score(tuple(ScoreEvent(*pair) for pair in pairs), Meter(97.3, (6, 8), 0.37))
    assert quantise(score.notes(), score.meter) == score


def test_no_notes_give_an_empty_score():
    assert quantise(Notes(), TENTHS) == Score((), TENTHS)
