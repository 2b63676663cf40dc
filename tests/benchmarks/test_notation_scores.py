import pytest

from benchmarks.notation import on_their_staves, tune_score
from notewright.sheets.sheet import sheet_of
from tests.notewright.sheets.test_sheet import METER, played, tune


@pytest.mark.parametrize(
    ("sung", "expected"),
    [([55, 55, 57, 59, 60], 1), ([55, 57, 58, 60], 0.75), ([55, 56, 57, 59, 60], 0.8), ([], 0)],
)
def test_a_hum_is_scored_in_any_key_against_the_opening_of_its_tune(sung, expected):
    assert tune_score(tune(sung), tune([60, 62, 62, 64, 65, 67, 69, 71])) == pytest.approx(expected)


def test_only_played_notes_are_judged_by_their_staves():
    upper, lower = [(n, 1, 76) for n in range(4)], [(n, 1, 43) for n in range(4)]
    sheet = sheet_of(played(*upper, *lower), METER, "keyboard")
    verdicts = on_their_staves(sheet, played(*upper, lower[0]), played(*lower[1:3]))
    assert verdicts == [True] * 4 + [False, True, True]
