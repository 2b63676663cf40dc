import subprocess
import sys

import pytest
from pypdf import PdfReader

from notewright import Chord, Meter, Note, Notes, NotewrightError, write_musicxml
from notewright.errors import Remark
from notewright.formats import pdf

TUNE = Notes(Note(beat / 2, beat / 2 + 0.45, 60 + beat % 8) for beat in range(16))


@pytest.fixture
def printed(tmp_path, valid_sheet):
    def printed(notes=TUNE, title="Take", **options):
        write_musicxml(tmp_path / "a.musicxml", notes, Meter(120), title, **options)
        valid_sheet(tmp_path / "a.musicxml")
        (tmp_path / "a.pdf").write_bytes(pdf.pdf_of((tmp_path / "a.musicxml").read_bytes()))
        return PdfReader(tmp_path / "a.pdf")

    return printed


def places_of(page):
    """The height on the page of each piece of text."""
    found = {}
    page.extract_text(visitor_text=lambda text, matrix, *_: found.setdefault(text.strip(), matrix[5]))
    return found


@pytest.mark.parametrize("title", ['#panic("no") $x$ *a* <b> & \\ // c', "Für Élise — Étude"])
def test_the_title_stands_at_the_top_as_it_was_typed(printed, title):
    reader = printed(title=title)
    assert reader.metadata.title == title
    assert places_of(page := reader.pages[0])[title] > 0.9 * page.mediabox.height


def test_the_note_of_the_tempo_and_a_chords_flat_have_a_font_and_no_chord_has_a_natural(printed):
    text = printed(chords=[Chord(0, 2, "Bb:min"), Chord(2, 8, "F:maj")]).pages[0].extract_text()
    note, flat, natural = "\ueca5", "\uea64", "\uea65"
    assert note in text and "120" in text and f"B{flat}m" in text.replace(" ", "") and natural not in text


def test_a_long_piece_has_numbered_pages_of_a4(printed):
    pages = printed(Notes(Note(at / 4, at / 4 + 0.24, 60 + at % 8) for at in range(480))).pages
    assert len(pages) == 2 and [round(side) for side in pages[1].mediabox.upper_right] == [595, 842]
    assert "Take" not in pages[1].extract_text() and pages[1].extract_text().endswith("\n2")


def test_a_chord_is_printed_once_and_the_chords_go_on_after_the_tune(printed):
    text = printed(chords=[Chord(0, 2, "D:sus4(b7)"), Chord(12, 14, "E:dim")]).pages[0].extract_text()
    assert "D7sus4" in text and "(" not in text and "Edim" in text


def test_no_notes_make_an_empty_sheet(printed):
    assert len(printed(Notes()).pages) == 1


def test_a_letter_that_no_font_has_is_remarked_on(printed):
    with pytest.warns(Remark, match="no installed font"):
        printed(title="\U00016fe4 \U0001e4d0\U00013460")


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setattr(pdf, "find_spec", lambda name: name != "typst")
    with pytest.raises(NotewrightError, match="pip install typst`"):
        pdf.pdf_of(b"")


def test_the_command_starts_without_the_libraries_of_sheets():
    program = "import sys, notewright.cli; print({'music21', 'verovio', 'typst'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
