from dataclasses import replace

import pytest

from benchmarks.sheets import sheet_scores
from datamodules.rhythm.performances import Performance
from notewright import Meter, Note, Notes
from notewright.sheets.sheet import sheet_of

METER = Meter(120, (4, 4), 1.0)
STARTS = [-1, 0, 0.5, 1, 2, 3, 4, 5.5]
NOTES = Notes(Note(1 + at / 2, 1.24 + at / 2, 60 + n) for n, at in enumerate(STARTS))
TRUTH = Performance(NOTES, METER, [(60 + n, at) for n, at in enumerate(STARTS)])


@pytest.mark.parametrize(
    ("meter", "in_bar", "in_beat"),
    [
        (METER, 100, 100),
        (replace(METER, first_downbeat_s=1.5), 0, 100),
        (replace(METER, tempo_bpm=60), 12.5, 37.5),
    ],
)
def test_a_wrong_downbeat_spoils_the_bars_and_a_wrong_tempo_the_beats(meter, in_bar, in_beat):
    assert sheet_scores(sheet_of(NOTES, meter), TRUTH) == {"bar": in_bar, "beat": in_beat, "heads": 1}


def test_a_tie_is_a_second_head_and_no_second_note():
    truth = Performance(Notes([Note(2, 4, 60)]), METER, [(60, 2)])
    assert sheet_scores(sheet_of(truth.notes, METER), truth) == {"bar": 100, "beat": 100, "heads": 2}
