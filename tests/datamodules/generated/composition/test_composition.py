import numpy as np
import pytest

from datamodules.generated.composition import (
    SATB,
    STYLES,
    Plan,
    chorale,
    compose,
    heard_together,
    without_overlaps,
)
from datamodules.generated.composition.guitar import OPEN_STRINGS, shapes
from notewright.errors import NotewrightError
from notewright.types import Note


def part(style, seed, pitch_range=(40, 84), duration_s=8.0):
    rng = np.random.default_rng(seed)
    return compose(style, Plan.draw(duration_s, rng), pitch_range, rng)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("pitch_range", [(21, 108), (40, 84), (55, 67)])
def test_parts_keep_to_their_range_and_duration_and_no_pitch_overlaps_itself(style, pitch_range):
    for seed in range(6):
        notes = part(style, seed, pitch_range)
        assert len(notes) > 0
        assert pitch_range[0] <= notes.pitch_midi.min() <= notes.pitch_midi.max() <= pitch_range[1]
        assert notes.onset_s.min() >= 0 and notes.offset_s.max() <= 8
        assert np.all(notes.offset_s > notes.onset_s)
        for pitch in set(notes.pitch_midi):
            same = notes.pitch_midi == pitch
            assert np.all(notes.onset_s[same][1:] >= notes.offset_s[same][:-1])


@pytest.mark.parametrize("style", STYLES)
def test_the_seed_decides_the_music(style):
    assert part(style, 1) == part(style, 1) != part(style, 2)


def test_a_chorale_has_one_line_a_part_from_the_top_down():
    rng = np.random.default_rng(0)
    parts = chorale(Plan.draw(20, rng), SATB, rng)
    assert all(np.all(notes.onset_s[1:] >= notes.offset_s[:-1]) for notes in parts)
    assert np.all(np.diff([notes.pitch_midi.mean() for notes in parts]) < 0)


def test_e_major_in_first_position_is_the_open_chord():
    frets = [pitch - string for pitch, string in zip(shapes((4, 8, 11), 0)[0], OPEN_STRINGS, strict=True)]
    assert frets == [0, 2, 2, 1, 0, 0]


def test_a_unison_is_one_note_and_a_repeat_ends_the_note_before():
    notes = without_overlaps([Note(0, 1, 60), Note(0.01, 2, 60.1), Note(1.5, 3, 60)])
    assert list(notes) == [Note(0, 1.5, 60), Note(1.5, 3, 60)]


def test_a_held_pitch_outlasts_another_parts_short_note_on_it():
    assert list(heard_together([Note(0, 3, 60), Note(1, 1.5, 60)])) == [Note(0, 1, 60), Note(1, 3, 60)]


def test_a_misspelt_style_is_named():
    with pytest.raises(NotewrightError, match="did you mean 'piano'"):
        part("pianno", 0)
