"""Correcting notes and beats by mouse, keyboard and touch."""

import shlex
from xml.etree import ElementTree

import numpy as np
import pytest

from notewright.cli import main
from notewright.formats.beat_tables import read_beats
from notewright.formats.labels import read_notes
from notewright.types import Note, Notes, Transcription
from tests.notewright.formats.page.tabs import (
    PHONE,
    beats_in,
    beeps,
    drag,
    figures,
    heard,
    loudest_hz,
    notes_in,
    on_beats,
    point,
    press,
    save_all,
    swipe,
)

BEATS_S = 0.5 * np.arange(1, 13)
SCALE = [Note(at, at + 0.5, key) for at, key in zip(BEATS_S, [60, 62, 63, 65, 67, 69, 71, 72], strict=False)]
AS_OPENED = [(note.onset_s, note.offset_s, note.pitch_midi) for note in SCALE]


@pytest.fixture
def scale(write):
    """A page of a scale in quarter notes. Its third note is flat, and its bars start a beat early."""
    return write(on_beats(SCALE, BEATS_S), beeps(7))


def sheet_of(tab, folder, monkeypatch):
    """Save, run the command that the page shows, and return the names of the notes in each bar."""
    program, *arguments = shlex.split(save_all(tab, folder))
    monkeypatch.chdir(folder)
    assert (program, main(arguments)) == ("notewright", 0)
    accidentals = {"-1": "b", "0": "", "1": "#"}
    return [
        [each.findtext("step") + accidentals[each.findtext("alter", "0")] for each in bar.iter("pitch")]
        for bar in ElementTree.parse(folder / "take.musicxml").iter("measure")
    ]


def by_mouse(tab):
    tab.click("#mode-notes")
    drag(tab, (1.75, 63), (1.75, 64))
    tab.click("#mode-beats")
    tab.mouse.click(*point(tab, 1, 75))
    tab.click("#downbeat")


def by_keyboard(tab):
    press(tab, "2 k k k ArrowUp 3 j d")


def by_touch(tab):
    tab.tap("#mode-notes")
    tab.touchscreen.tap(*point(tab, 1.75, 63))
    swipe(tab, (1.75, 63), (1.75, 64))
    tab.tap("#mode-beats")
    tab.touchscreen.tap(*point(tab, 1.1, 64))
    tab.tap("#downbeat")


@pytest.mark.parametrize("correct", [by_mouse, by_keyboard, by_touch])
def test_a_corrected_note_and_bar_line_reach_the_sheet(scale, ready, tmp_path, monkeypatch, correct):
    tab = ready(scale, **PHONE if correct is by_touch else {})
    correct(tab)
    assert sheet_of(tab, tmp_path, monkeypatch) == [["C"], ["D", "E", "F", "G"], ["A", "B", "C"]]
    assert tab.evaluate("barLabels(0, 4)") == [[1, "1"], [3, "2"]]


def test_without_corrections_the_sheet_has_both_faults(scale, ready, tmp_path, monkeypatch):
    first, second = sheet_of(ready(scale), tmp_path, monkeypatch)
    assert first[2] in ("Eb", "D#") and second == ["G", "A", "B", "C"]


def test_the_mouse_moves_resizes_adds_and_deletes_notes_and_each_is_undone(scale, ready):
    tab = ready(scale)
    tab.click("#mode-notes")
    drag(tab, (0.75, 60), (0.5, 58))
    drag(tab, (1.48, 62), (1.73, 62))
    drag(tab, (1.52, 63), (1.27, 63))
    assert notes_in(tab)[:3] == [(0.25, 0.75, 58), (1, 1.75, 62), (1.25, 2, 63)]
    assert loudest_hz(heard(tab, 1), 0.25, 0.75) == 233
    tab.mouse.dblclick(*point(tab, 5.005, 70))
    assert notes_in(tab)[-1] == (5, 5.5, 70)
    drag(tab, (2.6, 74), (3.7, 66))
    tab.keyboard.down("Shift")
    tab.mouse.click(*point(tab, 3.25, 69))
    tab.keyboard.up("Shift")
    tab.click("#delete")
    edited = notes_in(tab)
    assert [pitch for *_, pitch in edited] == [58, 62, 63, 65, 69, 72, 70] and figures(tab)["notes"] == "7"
    tab.click("#undo", click_count=5)
    assert notes_in(tab) == AS_OPENED and tab.is_disabled("#undo")
    press(tab, "Control+y Control+Shift+z Control+y Control+y Control+y")
    assert notes_in(tab) == edited


def test_the_keys_move_resize_add_and_delete_notes(scale, ready):
    tab = ready(scale)
    press(tab, "2 k ArrowRight ArrowRight Shift+ArrowLeft Shift+ArrowDown k Shift+K ArrowDown")
    assert notes_in(tab)[:3] == [(0.52, 1.01, 48), (1, 1.5, 61), (1.5, 2, 62)]
    press(tab, "Delete ArrowRight a ArrowUp")
    assert notes_in(tab)[:3] == [(0.52, 1.01, 48), (1.6, 2.1, 63), (2, 2.5, 65)]
    tab.click("#snap-notes")
    press(tab, "ArrowLeft")
    assert notes_in(tab)[1] == (1.5, 2, 63)
    press(tab, "Control+a" + " Shift+ArrowUp" * 6 + " Shift+ArrowLeft" * 6 + " ArrowLeft" * 6)
    assert max(pitch for *_, pitch in notes_in(tab)) == 120
    assert all(0 <= onset < offset for onset, offset, _ in notes_in(tab))


def test_a_note_that_is_added_inside_a_held_one_splits_it(write, ready):
    tab = ready(write(Transcription(Notes([Note(0.5, 2.5, 60, 80, (0, 0.1, 0.2, 0.3, 0.4))]))))
    press(tab, "2 k Escape a")
    assert tab.inner_text("#status") == "That note is there already."
    tab.mouse.dblclick(*point(tab, 1.755, 60))
    assert notes_in(tab) == [(0.5, 1.75, 60), (1.75, 2.5, 60)]
    assert tab.evaluate("edits.now.notes.map(note => note.bends)") == [[0, 0.1, 0.2], []]
    press(tab, "Control+z")
    assert notes_in(tab) == [(0.5, 2.5, 60)]


def test_a_finger_scrolls_unless_it_is_on_what_is_selected(scale, ready):
    tab = ready(scale, **PHONE)
    tab.tap("#mode-notes")
    tab.touchscreen.tap(*point(tab, 1, 67))
    for button in "add", "lower", "longer", "later":
        tab.tap(f"#{button}")
    swipe(tab, (1.49, 66), (1.99, 66))
    assert notes_in(tab)[2] == (1.01, 2.02, 66) and tab.evaluate("roll.start") == 0
    tab.tap("#delete")
    swipe(tab, (2.75, 67), (0.75, 67))
    assert notes_in(tab) == AS_OPENED and tab.evaluate("roll.start") > 0.5


def test_beats_are_moved_added_and_deleted_and_stay_readable(scale, ready, tmp_path):
    tab = ready(scale)
    tab.click("#mode-beats")
    drag(tab, (1, 75), (3, 75))
    assert beats_in(tab)[0][:3] == [0.5, 1.3, 1.5], "a beat stops short of its neighbour"
    tab.mouse.dblclick(*point(tab, 3.255, 75))
    assert beats_in(tab)[1] == [1, 2, 3, 4, 1, 2, 3, 4, 5, 1, 2, 3, 4]
    press(tab, "a ArrowLeft j j Delete")
    assert beats_in(tab) == ([0.5, 1.3, 1.5, 2, 3, 3.24, *BEATS_S[6:]], [1, 2, 3, 4] * 3)
    tab.mouse.click(*point(tab, 5.5, 75))
    press(tab, "b")
    assert figures(tab)["metre"] == "mostly 4/4"
    save_all(tab, tmp_path)
    assert read_beats(tmp_path / "take.beats.csv").place.tolist() == [1, 2, 3, 4, 1, 2, 3, 4, 1, 2, 1, 2]
    press(tab, "Escape")
    tab.select_option("#signature", "9/8")
    save_all(tab, tmp_path)
    beats = read_beats(tmp_path / "take.beats.csv")
    assert (beats.signature, beats.place.tolist()) == ((9, 8), [1, 2, 3] * 4)


def test_a_passage_at_twice_the_tempo_is_halved_and_doubled(write, ready):
    times_s = [*np.arange(0, 3.2, 0.8), *np.arange(3.2, 9.5, 0.4), 9.6, 10.4, 11.2]
    tab = ready(write(on_beats(SCALE, times_s), beeps(12)))
    opened = beats_in(tab)
    press(tab, "ArrowRight ArrowRight ArrowRight 3")
    assert figures(tab)["tempo"] == "150 BPM here"
    tab.click("#halve")
    assert beats_in(tab) == (pytest.approx(0.8 * np.arange(15)), [1, 2, 3, 4] * 3 + [1, 2, 3])
    assert figures(tab)["tempo"] == "75 BPM"
    tab.click("#double")
    assert beats_in(tab)[0] == pytest.approx(0.4 * np.arange(29))
    press(tab, "Control+z Control+z")
    assert beats_in(tab) == opened


def test_no_run_of_edits_gives_tables_that_convert_refuses(write, ready, tmp_path):
    times_s = [*np.arange(0.3, 8, 0.7), *np.arange(8.5, 20, 0.3)]
    tab, rng = ready(write(on_beats(SCALE, times_s), beeps(21))), np.random.default_rng(0)
    actions = ["add", "delete", "downbeat", "bar-line", "fill", "halve", "double", "undo", "move", "move"]
    steps = [[str(rng.choice(actions)), rng.uniform(0, 21), rng.uniform(-50, 50)] for _ in range(150)]
    tables = tab.evaluate(
        """steps => steps.map(([action, time, nudges]) => {
          chooseTool(beatTool);
          moveCursor(time);
          selectBeat(nearestBeat(time));
          if (action === "move") beatTool.move(nudges);
          else BUTTONS[action]();
          display();
          return [beatsTable(edits.now), edits.now.beats.map(beat => beat.place)];
        })""",
        steps,
    )
    for text, places in tables:
        (path := tmp_path / "take.beats.csv").write_text(text)
        assert read_beats(path).place.tolist() == places


def tap_at(tab, *times_s):
    """Tap while the page plays. The player's clock is held at each time, since a test cannot keep a beat."""
    for time_s in times_s:
        tab.evaluate("time => { player.playback.positionAt = () => time; }", time_s)
        if tab.evaluate("navigator.maxTouchPoints"):
            tab.tap("#tap")
        else:
            press(tab, "t")


@pytest.mark.parametrize("device", [{}, PHONE], ids=["keyboard", "touch"])
def test_a_page_without_beats_is_given_some_by_tapping(write, ready, tmp_path, monkeypatch, device):
    tab = ready(write(Transcription(Notes(SCALE)), beeps(7)), **device)
    assert figures(tab)["tempo"] == "no beats"
    tab.click("#mode-beats")
    tab.select_option("#signature", "3/4")
    tab.click("#tap")
    tap_at(tab, 0.5, 1.01, 1.03, 1.49, 2)
    press(tab, "Space")
    assert beats_in(tab) == ([0.5, 1.01, 1.49, 2], [1, 2, 3, 1])
    tab.click("#fill")
    assert (figures(tab)["tempo"], figures(tab)["metre"]) == ("120 BPM", "3/4")
    assert [len(bar) for bar in sheet_of(tab, tmp_path, monkeypatch)] == [3, 3, 2]
    press(tab, "Control+z Control+z")
    assert beats_in(tab) == ([], [])


def test_taps_replace_only_the_beats_that_they_cover(scale, ready):
    tab = ready(scale)
    press(tab, "t")
    tap_at(tab, 1.55, 2.2, 2.85, 3.45)
    times_s, places = beats_in(tab)
    assert times_s == [0.5, 1, 1.55, 2.2, 2.85, 3.45, 4, 4.5, 5, 5.5, 6]
    assert places == [1, 2, 3, 4, 1, 2, 3, 1, 2, 3, 4]


def test_a_note_is_given_to_another_part_and_an_added_one_takes_its_neighbours(write, ready, tmp_path):
    notes = Notes([Note(0.5, 1, 40, 70, part="bass"), Note(1, 2, 69, 90, part="voice")])
    tab = ready(write(Transcription(notes, tuning_hz=415)))
    tab.click("#mode-notes")
    tab.mouse.dblclick(*point(tab, 2, 42))
    tab.mouse.click(*point(tab, 0.75, 39))
    assert tab.input_value("#part") == "bass"
    tab.select_option("#part", "voice")
    save_all(tab, tmp_path)
    saved = [(n.pitch_midi, n.velocity, n.part, n.tuning_hz) for n in read_notes(tmp_path / "take.notes.csv")]
    assert saved == [(40, 70, "voice", 415), (69, 90, "voice", 415), (43, 70, "bass", 415)]


def test_leaving_warns_only_while_edits_are_unsaved(scale, ready, tmp_path):
    tab = ready(scale)
    asked = []
    tab.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    would_warn = "!dispatchEvent(new Event('beforeunload', {cancelable: true}))"
    for keys, warns in ("2 k", False), ("ArrowUp", True), ("Control+z", False), ("3 k k d", True):
        press(tab, keys)
        assert tab.evaluate(would_warn) == warns
    with tab.expect_event("dialog"):
        tab.evaluate("location.reload()")
    assert asked == ["beforeunload"]
    save_all(tab, tmp_path)
    assert not tab.evaluate(would_warn)
    press(tab, "Control+z")
    assert tab.evaluate(would_warn)
