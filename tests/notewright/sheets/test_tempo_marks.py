from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pytest

import notewright
from notewright import Beats, Meter, Note, Notes
from notewright.sheets.bars import barred


def written(tmp_path, meter, beats):
    times_s = meter.time_s(np.arange(beats + 1) * meter.sixteenths_per_beat)
    notes = Notes(Note(start, end, 60) for start, end in pairwise(times_s))
    notewright.write_musicxml(tmp_path / "a.musicxml", notes, meter)
    return ElementTree.parse(tmp_path / "a.musicxml")


def marks(tmp_path, tempi_bpm):
    """Return each mark's bar and text, for beats at these tempi in 4/4."""
    time_s = np.append(0, np.cumsum(60 / np.asarray(tempi_bpm)))
    _, meter = barred(Beats(time_s, np.arange(len(time_s)) % 4 + 1))
    bars = written(tmp_path, meter, len(tempi_bpm)).iter("measure")
    return [(int(bar.get("number")), mark.text) for bar in bars for mark in bar.iter("per-minute")]


def test_each_lasting_tempo_is_marked_as_a_whole_number(tmp_path):
    assert marks(tmp_path, [100.3] * 20 + [131.8] * 24) == [(1, "100"), (6, "132")]


def test_rubato_a_fermata_and_a_closing_ritardando_get_no_mark(tmp_path):
    tempi_bpm = 80 * np.random.default_rng(0).lognormal(0, 0.1, 160)
    tempi_bpm[50], tempi_bpm[-8:] = 25, np.linspace(75, 45, 8)
    [(bar, text)] = marks(tmp_path, tempi_bpm)
    assert bar == 1 and int(text) == pytest.approx(80, abs=3)


def test_a_fractional_tempo_is_shown_whole_and_played_exactly(tmp_path):
    sheet = written(tmp_path, Meter(92.37), 8)
    assert sheet.findtext(".//per-minute") == "92"
    assert float(sheet.find(".//sound").get("tempo")) == pytest.approx(92.37)
    # MuseScore prints a tempo that has no text as a second mark.
    assert [words.text for words in sheet.iter("words")] == ["\N{NO-BREAK SPACE}"]
    assert notewright.read_notes(tmp_path / "a.musicxml").onset_s[-1] == pytest.approx(7 * 60 / 92.37)
