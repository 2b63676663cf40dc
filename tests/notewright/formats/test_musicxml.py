"""What music21 writes is read back by Verovio, which shares no code with it."""

import re
from collections import Counter
from xml.etree import ElementTree

import music21
import numpy as np
import pytest
import verovio

from notewright.formats.midi_reading import read_midi_notes
from notewright.formats.musicxml import write_musicxml
from notewright.sheets.tones import tones_of
from notewright.types import Meter, Note, Notes, Score, ScoreEvent


@pytest.fixture
def write(tmp_path):
    def write(grid, signature=(4, 4), downbeat=0, title="take", **options):
        """`grid` holds (start, end, pitch) in sixteenths."""
        notes = Notes(Note(start / 10, end / 10, pitch) for start, end, pitch in grid)
        write_musicxml(
            tmp_path / "take.musicxml", notes, Meter(150, signature, downbeat / 10), title, **options
        )
        return tmp_path / "take.musicxml"

    return write


def read_back(path, parts=1):
    """In sixteenths, or in so many parts of one."""
    toolkit = verovio.toolkit()
    # Verovio plays an opening rest of several bars at 120 BPM, whatever the mark.
    text = re.sub(r"<multiple-rest.*", "", path.read_text(encoding="utf-8"))
    text = re.sub(r"(?s)<ornaments>.*?</ornaments>|<note>\s*<grace.*?</note>", "", text)
    assert toolkit.loadData(text) and toolkit.renderToMIDIFile(str(path.with_suffix(".mid")))
    notes = read_midi_notes(path.with_suffix(".mid"))
    return sorted(
        (round(10 * parts * n.onset_s), round(10 * parts * n.offset_s), n.pitch_midi) for n in notes
    )


def bar_lengths(path):
    """In sixteenths, of every voice."""
    tree = ElementTree.parse(path)
    sixteenth, lengths = int(tree.findtext(".//divisions")) / 4, Counter()
    for number, bar in enumerate(tree.iter("measure")):
        for note in bar.iter("note"):
            if note.find("chord") is None and note.find("grace") is None:
                lengths[number, note.findtext("staff"), note.findtext("voice")] += int(
                    note.findtext("duration")
                )
    return {length / sixteenth for length in lengths.values()}


SIGNATURES = [(4, 4), (3, 4), (6, 8), (5, 8), (2, 2), (12, 8), (7, 16), (6, 4)]


@pytest.mark.parametrize("signature", SIGNATURES)
def test_any_score_is_read_back_and_every_bar_adds_up(tmp_path, signature):
    rng = np.random.default_rng(signature)
    lengths = rng.choice([1, 1, 2, 2, 3, 4, 5, 6, 7, 11, 16, 37], 30).tolist()
    events = (ScoreEvent(int(rng.integers(55, 80)) if rng.random() < 0.8 else None, n) for n in lengths)
    score = Score(tuple(events), Meter(150, signature))
    write_musicxml(path := tmp_path / "take.musicxml", score)
    assert read_back(path) == [
        (round(10 * n.onset_s), round(10 * n.offset_s), n.pitch_midi) for n in score.notes()
    ]
    assert bar_lengths(path) == {16 * signature[0] / signature[1]}


@pytest.mark.parametrize("signature", SIGNATURES)
def test_any_playing_is_read_back_where_it_was_placed_and_every_bar_adds_up(write, signature):
    rng = np.random.default_rng(signature)
    steps = np.repeat(rng.choice([0, 0.5, 2 / 3, 1, 4 / 3, 2, 8 / 3, 4, 9], 25), 3)
    lengths = np.where(rng.random(75) < 0.2, rng.uniform(8, 30, 75), np.roll(steps, -1) + 0.1)
    grid = [(a, a + b, int(rng.integers(40, 90))) for a, b in zip(np.cumsum(steps), lengths, strict=True)]
    path = write(grid, signature)
    assert bar_lengths(path) == {16 * signature[0] / signature[1]}
    tones = tones_of(Notes(Note(a / 10, b / 10, pitch) for a, b, pitch in grid), Meter(150, signature))
    assert sorted((start, pitch) for start, _, pitch in read_back(path, 12)) == [tone[:2] for tone in tones]


def test_a_note_over_a_bar_line_is_tied(write):
    bars = ElementTree.parse(write([(12, 20, 60)])).iter("measure")
    assert [[tie.get("type") for tie in bar.iter("tie")] for bar in bars] == [["start"], ["stop"]]


def test_chords_and_held_notes_are_kept_on_two_staves(write):
    grid = [(0, 4, 72), (0, 16, 67), (0, 24, 36), (0, 24, 43), (4, 8, 74), (8, 12, 76), (12, 32, 77)]
    path = write(grid)
    assert read_back(path) == grid
    assert bar_lengths(path) == {16}
    assert [sign.text for sign in ElementTree.parse(path).iter("sign")] == ["G", "F"]


def test_notes_before_the_first_downbeat_are_a_pickup(write):
    path = write([(1, 5, 60), (5, 9, 62)], downbeat=5)
    assert read_back(path) == [(0, 4, 60), (4, 8, 62)]
    assert [bar.get("implicit") for bar in ElementTree.parse(path).iter("measure")] == ["yes", "no"]


def test_an_accidental_is_shown_at_its_first_note_in_either_voice(write):
    grid = [(0, 4, 72), (4, 8, 74), (8, 12, 76), (12, 16, 66), (0, 12, 66)]
    grid += [(16 + 4 * n, 20 + 4 * n, pitch) for n, pitch in enumerate([65, 64, 60, 65, 67, 60, 65, 60])]
    notes = ElementTree.parse(write(grid, key="C")).iter("note")
    assert [note.findtext("type") for note in notes if note.findtext("accidental") == "sharp"] == ["half"]


def test_an_introduction_is_one_long_rest(write):
    assert ElementTree.parse(write([(64, 68, 60)])).findtext(".//multiple-rest") == "4"


def test_an_odd_bar_has_its_own_signature(tmp_path):
    notes = Notes(Note(beat, beat + 1, 60) for beat in range(8))
    write_musicxml(tmp_path / "a.musicxml", notes, Meter(60, (3, 4), bar_beats=(3, 2)))
    assert [each.text for each in ElementTree.parse(tmp_path / "a.musicxml").iter("beats")] == ["3", "2", "3"]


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


def test_no_note_or_rest_makes_music21_search_the_score(write, monkeypatch):
    """Such a search, for a time signature or among the multi-bar rests, makes the cost quadratic."""
    searched = []
    for owner, name in (music21.note.Rest, "getContextByClass"), (music21.spanner.Spanner, "__contains__"):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, real=real, **k: searched.append(a) or real(*a, **k))
    tree = ElementTree.parse(write([(start, start + 4, 60) for start in (4, 84, 180)]))
    assert [each.text for each in tree.iter("multiple-rest")] == ["4", "5"]
    assert searched == []


def test_notes_that_a_score_placed_exactly_stay_where_they_are(write):
    ticks = np.concatenate(
        [48 * n + np.array(at) for n, at in enumerate([[3], [0, 45], [4, 40], [9, 15]] * 3)]
    )
    for chord in [72], [60, 72]:
        path = write([(at / 12, at / 12 + 0.25, pitch) for at in ticks for pitch in chord])
        assert sorted({start for start, _, _ in read_back(path, 12)}) == ticks.tolist()
