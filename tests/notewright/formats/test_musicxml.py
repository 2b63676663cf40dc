"""What music21 writes is read back by Verovio, which shares no code with it."""

from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
import verovio

from notewright.formats.midi_reading import read_midi_notes
from notewright.formats.musicxml import write_musicxml
from notewright.types import Meter, Note, Notes


@pytest.fixture
def write(tmp_path):
    def write(grid, signature=(4, 4), downbeat=0, title="take"):
        """`grid` holds (start, end, pitch) in sixteenths."""
        notes = Notes(Note(start / 10, end / 10, pitch) for start, end, pitch in grid)
        write_musicxml(tmp_path / "take.musicxml", notes, Meter(150, signature, downbeat / 10), title)
        return tmp_path / "take.musicxml"

    return write


def read_back(path):
    toolkit = verovio.toolkit()
    assert toolkit.loadFile(str(path)) and toolkit.renderToMIDIFile(str(path.with_suffix(".mid")))
    notes = read_midi_notes(path.with_suffix(".mid"))
    return sorted((round(10 * note.onset_s), round(10 * note.offset_s), note.pitch_midi) for note in notes)


def bar_lengths(path):
    tree = ElementTree.parse(path)
    sixteenth = int(tree.findtext(".//divisions")) / 4
    return {
        sum(
            int(note.findtext("duration"))
            for note in bar.iter("note")
            if note.find("chord") is None and note.findtext("staff", "1") == staff
        )
        / sixteenth
        for bar in tree.iter("measure")
        for staff in {note.findtext("staff", "1") for note in bar.iter("note")}
    }


@pytest.mark.parametrize("signature", [(4, 4), (3, 4), (6, 8), (5, 8), (2, 2), (12, 8), (7, 16)])
def test_any_rhythm_is_read_back_and_every_bar_adds_up(write, signature):
    rng = np.random.default_rng(signature)
    edges = np.cumsum(rng.choice([1, 1, 2, 2, 3, 4, 5, 6, 7, 11, 16, 37], 30)).tolist()
    grid = [(a, b, int(rng.integers(55, 80))) for a, b in pairwise(edges) if rng.random() < 0.8]
    path = write(grid, signature)
    assert read_back(path) == grid
    assert bar_lengths(path) == {16 * signature[0] / signature[1]}


def test_a_note_over_a_bar_line_is_tied(write):
    bars = ElementTree.parse(write([(12, 20, 60)])).iter("measure")
    assert [[tie.get("type") for tie in bar.iter("tie")] for bar in bars] == [["start"], ["stop"]]


def test_chords_and_held_notes_are_kept_on_two_staves(write):
    grid = [(0, 8, 64), (0, 21, 67), (0, 24, 40), (4, 12, 47), (8, 11, 73), (12, 32, 76)]
    path = write(grid)
    assert read_back(path) == grid
    assert bar_lengths(path) == {16}
    assert [sign.text for sign in ElementTree.parse(path).iter("sign")] == ["G", "F"]


def test_notes_before_the_first_downbeat_are_kept(write):
    assert read_back(write([(1, 5, 60), (5, 9, 62)], downbeat=5)) == [(12, 16, 60), (16, 20, 62)]


@pytest.mark.parametrize(
    ("pitches", "clef", "fifths", "steps"),
    [
        ([51, 53, 55, 56, 58, 60, 62], "F", "-3", "EFGABCD"),
        ([64, 66, 68, 69, 71, 73, 75], "G", "4", "EFGABCD"),
    ],
)
def test_clef_key_and_spelling_follow_the_notes(write, pitches, clef, fifths, steps):
    tree = ElementTree.parse(write([(4 * n, 4 * n + 4, pitch) for n, pitch in enumerate(pitches)]))
    assert (tree.findtext(".//sign"), tree.findtext(".//fifths")) == (clef, fifths)
    assert "".join(step.text for step in tree.iter("step")) == steps
    assert tree.find(".//accidental") is None


def test_the_title_stays_text(write):
    tree = ElementTree.parse(write([(0, 4, 60)], title="<b>Zoë</b> & co\x07"))
    assert tree.findtext(".//work-title") == "<b>Zoë</b> & co\\x07"
    assert tree.findtext(".//per-minute") == "150"


def test_silence_is_one_empty_bar(write):
    path = write([])
    assert bar_lengths(path) == {16}
    assert ElementTree.parse(path).find(".//pitch") is None
