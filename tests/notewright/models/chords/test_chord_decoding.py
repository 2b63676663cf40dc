import numpy as np
import pytest

from notewright.models.chords.decoding import decode_chords
from notewright.models.chords.settings import CLOCK, NO_CHORD, SEVENTHS, TRIADS, ChordDecoderSettings
from notewright.types import Beats

DECODER = ChordDecoderSettings()


def activations(*spans):
    """Each span is a number of frames, and then a root, a triad, a seventh and a bass, or nothing for N."""
    rows = []
    for frames, *chord in spans:
        root, triad, seventh, bass = chord or (0, None, None, 0)
        index = NO_CHORD if triad is None else root * len(TRIADS) + list(TRIADS).index(triad)
        rows += [(index, SEVENTHS.index(seventh), bass)] * frames
    triad, seventh, bass = np.array(rows, int).reshape(-1, 3).T
    return {
        "triad": 0.9 * np.eye(NO_CHORD + 1)[triad] + 0.1 / (NO_CHORD + 1),
        "seventh": np.repeat(np.eye(4)[seventh][:, None], 12, axis=1),
        "bass": np.eye(12)[bass],
        "time_s": CLOCK.time_s(np.arange(len(rows))),
    }


@pytest.mark.parametrize(
    ("chord", "label"),
    [
        ((), "N"),
        ((9, "min", 10, 9), "A:min7"),
        ((0, "maj", 11, 4), "C:maj7/3"),
        ((7, "maj", 10, 5), "G:7/b7"),
        ((11, "dim", 10, 11), "B:hdim7"),
        ((11, "dim", 9, 11), "B:dim7"),
        ((2, "sus4", None, 2), "D:sus4"),
        ((2, "sus2", 11, 3), "D:sus2"),
    ],
)
def test_a_triad_a_seventh_and_a_bass_make_a_label(chord, label):
    [found] = decode_chords(activations((20, *chord)), DECODER)
    assert (found.onset_s, found.label) == (0, label) and found.offset_s == pytest.approx(20 * CLOCK.frame_s)


@pytest.mark.parametrize(("tonic", "labels"), [(4, ["E", "A", "C#"]), (8, ["Ab", "Db", "F"])])
def test_roots_are_spelt_in_the_key(tonic, labels):
    steps = (0, "maj"), (5, "maj"), (9, "min")
    found = activations(*((20, (tonic + step) % 12, kind, None, (tonic + step) % 12) for step, kind in steps))
    assert [chord.label.partition(":")[0] for chord in decode_chords(found, DECODER)] == labels


def test_a_passing_frame_is_no_change_and_a_change_waits_for_its_beat():
    c_major, g_major = (0, "maj", None, 0), (7, "maj", None, 7)
    found = activations((10, *c_major), (1, *g_major), (9, *c_major), (20, *g_major))
    assert [chord.onset_s for chord in decode_chords(found, DECODER)] == [
        0,
        pytest.approx(19.5 * CLOCK.frame_s),
    ]
    first, second = decode_chords(found, DECODER, Beats(np.arange(0, 9, 0.5), np.zeros(18, int)))
    assert (first.offset_s, second.onset_s, second.label) == (2.0, 2.0, "G:maj")


@pytest.mark.parametrize(("is_guess", "onset_s"), [(False, 2.0), (True, 2.5)])
def test_a_chord_that_is_stated_late_starts_on_the_bar_line_unless_the_bars_are_a_guess(is_guess, onset_s):
    found = activations((22, 0, "maj", None, 0), (21, 7, "maj", None, 7))
    found["triad"][22:27] = 0.6 * found["triad"][0] + 0.4 * found["triad"][-1]
    beats = Beats(np.arange(8) / 2, np.arange(8) % 4 + 1, is_guess=is_guess)
    assert [chord.onset_s for chord in decode_chords(found, DECODER, beats)] == [0, onset_s]


def test_no_frames_give_no_chords():
    assert decode_chords(activations(), DECODER, Beats(np.arange(3.0), np.array([1, 2, 3]))) == ()
