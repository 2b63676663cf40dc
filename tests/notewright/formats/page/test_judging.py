"""How the page judges a result against a reference."""

import numpy as np
import pytest

from notewright.formats import page
from notewright.metrics.beats import beat_scores
from notewright.metrics.notes import note_scores
from notewright.metrics.parts import drum_scores
from notewright.parts import pitched
from notewright.types import Beats, Labels, Note, Notes, Transcription
from tests.notewright.formats.page.tabs import beeps, figures, legend, notes_in, point, press


@pytest.fixture
def compare(write, ready):
    def opened(notes, labels, duration_s=3, tuning_hz=None):
        result = Transcription(Notes(notes), tuning_hz=tuning_hz)
        return ready(write(result, beeps(duration_s), reference=Labels(Notes(labels))))

    return opened


def pointed_at(tab, time_s, pitch):
    tab.mouse.move(*point(tab, time_s, pitch))
    return tab.inner_text("#pointed")


def test_the_scores_are_those_of_evaluate(write, ready):
    rng = np.random.default_rng(0)

    def crowded_notes():
        # Times on a coarse grid often lie exactly at a tolerance, and several notes compete for each label.
        onsets, lengths = rng.integers(0, 280, 300) / 100, rng.integers(5, 40, 300) / 100
        keys = [Note(*row) for row in zip(onsets, onsets + lengths, rng.uniform(60, 66, 300), strict=True)]
        hits = zip(rng.uniform(0, 3, 80), rng.choice([35, 36, 38, 42, 46, 39], 80), strict=True)
        return Notes([*keys, *(Note(at, at + 0.1, key, part="drums") for at, key in hits)])

    notes, labels = crowded_notes(), crowded_notes()
    beats, wanted = (
        Beats(np.arange(40) / 2 + rng.uniform(0, 0.15, 40), np.arange(40) % n + 1) for n in (3, 4)
    )
    shown = figures(ready(write(Transcription(notes, beats=beats), reference=Labels(labels, beats=wanted))))
    scores = [*note_scores(pitched(labels), pitched(notes)).values(), drum_scores(labels, notes)["drums"]]
    scores += beat_scores(wanted, beats).values()
    names = "onset F1", "+ pitch", "+ offset", "drums F1", "beat F1", "downbeat F1"
    assert [shown[name] for name in names] == [f"{score:.1%}" for score in scores]
    assert min(scores) > 0 and max(scores) < 1


def test_each_press_of_next_error_shows_a_new_one_and_says_what_it_is(compare):
    # Three errors start together, one lies at the edge of the first view, and one is above the spectrogram.
    notes = [Note(0, 0.5, 60), Note(1, 2, 60), Note(1, 2, 64), Note(11.6, 12, 62), Note(14, 15, 120)]
    tab = compare(notes, [Note(1, 2, 67), Note(11.7, 12, 62)], 16)
    texts = [
        "Error 1 of 6, 5 left: C4 at 0:00.00 is false.",
        "Error 2 of 6, 4 left: C4 at 0:01.00 is false.",
        "Error 3 of 6, 3 left: E4 at 0:01.00 is false.",
        "Error 4 of 6, 2 left: G4 at 0:01.00 was missed.",
        "Error 5 of 6, 1 left: D4 at 0:11.60 is mistimed, 100 ms early.",
        "Error 6 of 6, 0 left: C9 at 0:14.00 is false.",
    ]
    places = [(0, 60), (1, 60), (1, 64), (1, 67), (11.6, 62), (14, 120)]
    view = tab.locator("#scroller").bounding_box()
    for key, index in zip("nnnnnnnpp", [0, 1, 2, 3, 4, 5, 0, 5, 4], strict=True):
        press(tab, key)
        assert texts[index] in tab.inner_text("footer")
        x, y = point(tab, *places[index])
        assert 0 <= x - view["x"] < view["width"] - 40 and 40 < y - view["y"] < view["height"]


def test_correcting_the_errors_one_by_one_brings_the_scores_up(compare):
    tab = compare([Note(0.5, 1, 60), Note(1.06, 2, 62)], [Note(0.5, 1, 67), Note(1, 2, 62)])
    assert legend(tab)[:4] == ["0 right", "1 mistimed", "1 false", "1 missed"]
    press(tab, "2 n Delete n a n ArrowLeft ArrowLeft")
    assert notes_in(tab) == [(0.5, 1, 67), (1.04, 1.98, 62)]
    assert legend(tab)[:4] == ["2 right", "0 mistimed", "0 false", "0 missed"]
    assert figures(tab)["+ offset"] == "100.0%"
    press(tab, "n")
    assert tab.inner_text("#status") == "No errors are left to show."


def test_pointing_at_a_missed_label_says_so_though_a_right_note_lies_under_it(compare):
    tab = compare([Note(0.5, 2.5, 60)], [Note(0.5, 1.4, 60), Note(1.5, 2.5, 60)])
    assert pointed_at(tab, 2, 60) == "C4 · 0:01.50 to 0:02.50 · reference · missed"
    assert pointed_at(tab, 1, 60) == "C4 · 0:00.50 to 0:02.50 · velocity 100 · right"


def test_of_repeated_labels_the_nearest_is_the_mistimed_one(compare):
    tab = compare([Note(1.4, 2, 60)], [Note(0.5, 1.5, 60), Note(1.5, 2.5, 60)])
    assert [pointed_at(tab, time_s, 60).split()[-1] for time_s in (0.7, 2.3)] == ["missed", "mistimed"]


@pytest.mark.parametrize("shift", [0, -1.01], ids=["keys", "sounding pitches"])
def test_labels_of_a_recording_at_415_hz_are_right_either_way(compare, shift):
    notes = [Note(0.5, 1, 69), Note(1, 2, 72)]
    tab = compare(notes, [Note(n.onset_s, n.offset_s, n.pitch_midi + shift) for n in notes], tuning_hz=415)
    assert legend(tab)[:4] == ["2 right", "0 mistimed", "0 false", "0 missed"]
    assert figures(tab).items() >= {"tuning": "A = 415 Hz", "+ pitch": "100.0%"}.items()
    assert pointed_at(tab, 0.7, 68).startswith("A4")


@pytest.mark.parametrize(
    ("limit_s", "remark"), [(60, "1 of the reference's notes past"), (2, "Only the first")]
)
def test_the_legend_and_the_scores_cover_the_same_notes(compare, monkeypatch, limit_s, remark):
    monkeypatch.setattr(page, "LONGEST_S", limit_s)
    notes = [Note(0.5, 1, 60), Note(2.5, 2.8, 62)]
    tab = compare(notes, [*notes, Note(7, 8, 64)])
    assert legend(tab)[:4] == ["2 right", "0 mistimed", "0 false", "1 missed"]
    assert figures(tab)["+ pitch"] == "80.0%" and remark in tab.inner_text("#remark")
    assert tab.evaluate("content.duration") == min(limit_s, 3)
