from dataclasses import replace

import pytest
from music21.languageExcerpts.instrumentLookup import englishToClassName

from notewright import Note, Notes, NotewrightError, Transcription
from notewright.errors import Remark
from notewright.sheets.arranging import arranged, as_played
from notewright.sheets.instruments import instrument_named
from notewright.sheets.options import SheetOptions
from notewright.sheets.playable import playable


@pytest.mark.parametrize(
    ("name", "printed", "program", "lowest", "semitones", "sharps"),
    [
        ("flute", "Flute", 73, 59, 0, 0),
        ("Clarinet", "Clarinet in B♭", 71, 50, 2, 2),
        ("Klarinette", "Clarinet in B♭", 71, 50, 2, 2),
        ("B-flat clarinet", "Clarinet in B♭", 71, 50, 2, 2),
        ("clarinet in A", "Clarinet in A", 71, 49, 3, -3),
        ("Eb clarinet", "Clarinet in E♭", 71, 55, -3, 3),
        ("alto_sax", "Alto Saxophone in E♭", 65, 49, 9, 3),
        ("tenor saxophone in Bb", "Tenor Saxophone in B♭", 66, 44, 14, 2),
        ("trumpet in C", "Trumpet", 56, 54, 0, 0),
        ("french horn", "Horn in F", 60, 35, 7, 1),
        ("piccolo", "Piccolo", 72, 74, -12, 0),
        ("double bass", "Double Bass", 43, 23, 12, 0),
        ("bass", "Electric Bass", 33, 28, 0, 0),
        ("bass voice", "Bass", 53, 33, 0, 0),
    ],
)
def test_a_name_gives_the_instrument(name, printed, program, lowest, semitones, sharps):
    found = instrument_named(name)
    assert (found.name, found.program, found.lowest) == (printed, program, lowest)
    assert (found.written_semitones, found.written_fifths) == (semitones, sharps)


def test_every_name_of_music21_is_an_instrument_with_a_range_or_has_no_pitches():
    for name in englishToClassName:
        try:
            assert (found := instrument_named(name)).highest - found.lowest >= 24
        except NotewrightError as error:
            assert "has no pitches" in str(error)


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("clarnet", "did you mean 'clarinet'"),
        ("alto flute", "unknown instrument 'alto flute'"),
        ("", "give one such as flute"),
        ("flute in G", "known only in C"),
        ("snare drum", "has no pitches"),
    ],
)
def test_a_wrong_name_is_an_error(name, problem):
    with pytest.raises(NotewrightError, match=problem):
        instrument_named(name)


def played(name, *notes):
    kept = playable(Notes(Note(*note) for note in notes), instrument_named(name))
    return [(note.onset_s, note.offset_s, note.pitch_midi) for note in kept]


def test_a_flute_plays_one_note_at_a_time_within_its_range():
    tune = (0, 1.3, 72), (1, 2, 74), (2, 4, 76)
    ghosts = (0.5, 0.7, 31), (1.01, 1.5, 79, 60), (2.5, 2.7, 81, 50)
    assert played("flute", *tune, *ghosts) == [(0, 1, 72), (1, 2, 74), (2, 4, 76)]


def test_a_shortened_note_keeps_the_bends_of_the_time_that_it_keeps():
    notes = Notes([Note(0, 2, 72, 100, (0, 0.1, 0.2, 0.3)), Note(1, 3, 74)])
    assert playable(notes, instrument_named("flute"))[0].bends_semitones == (0, 0.1)


def test_a_bass_loses_its_overtones_but_keeps_a_double_stop():
    assert played("bass", (0, 1, 33), (0, 0.8, 45, 80), (1, 2, 33), (1, 2, 40, 80)) == [
        *((0, 1, 33), (1, 2, 33), (1, 2, 40))
    ]


def test_a_guitar_has_six_notes_at_a_time_and_a_piano_any_number():
    chord = [(0, 1, pitch, 100 - pitch) for pitch in (40, 45, 50, 55, 59, 64, 71)]
    assert [pitch for *_, pitch in played("guitar", *chord)] == [40, 45, 50, 55, 59, 64]
    assert len(played("piano", *chord)) == 7


RIFF = Transcription(Notes(Note(at, at + 1, pitch) for at, pitch in enumerate([38, 45, 47, 50, 52, 50])))


def test_a_note_below_a_guitar_is_dropped_with_advice_unless_its_strings_are_named():
    with pytest.warns(Remark, match="left out 1 of 6 notes.*E2 to E6.*tuned lower"):
        assert len(as_played(RIFF, SheetOptions(instrument="guitar")).notes) == 5
    assert as_played(RIFF, SheetOptions(instrument="guitar", strings="drop-d")).notes == RIFF.notes


def test_music_that_is_mostly_out_of_range_is_kept_and_remarked_on_until_it_is_transposed(recwarn):
    options = SheetOptions(instrument="flute")
    assert as_played(RIFF, options).notes == RIFF.notes
    arranged(RIFF, replace(options, transpose=24))
    assert not recwarn
    with pytest.warns(Remark, match="6 notes are outside the range of the Flute"):
        assert arranged(RIFF, options).notes == RIFF.notes
