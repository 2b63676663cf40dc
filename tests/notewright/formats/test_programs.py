import pytest

from notewright.errors import NotewrightError
from notewright.formats.programs import NAMES, program_number, programs_named


@pytest.mark.parametrize(
    ("name", "number"),
    {
        "saxophone": 65,
        "Tenor Saxophone": 66,
        "strings": 48,
        "double bass": 43,
        "bass guitar": 33,
        "synth": 81,
        "piano": 0,
    }.items(),
)
def test_an_everyday_name_gives_the_instrument_that_it_means(name, number):
    assert programs_named(name) == [number]


def test_every_official_name_gives_its_own_number():
    assert [program_number(name) for name in NAMES] == list(range(128))


@pytest.mark.parametrize(
    ("name", "advice"),
    [("drums", "channel 10"), ("saxaphone", "mean 'saxophone'"), ("sousa", "give a General MIDI name")],
)
def test_no_unrelated_instrument_is_chosen_or_suggested(name, advice):
    with pytest.raises(NotewrightError, match=advice):
        program_number(name)
