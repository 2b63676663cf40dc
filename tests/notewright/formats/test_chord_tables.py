import pytest

from notewright.errors import NotewrightError
from notewright.formats.chord_tables import read_chords, write_chords
from notewright.formats.data_writing import write_notes_csv
from notewright.formats.labels import label_stem, read_labels, read_notes
from notewright.types import Chord, Note, Notes

CHORDS = Chord(0, 1.5, "N"), Chord(1.5, 3, "A:min7"), Chord(3, 4.25, "F#:sus4(b7,9)/5")


def test_written_chords_read_back(tmp_path):
    write_chords(path := tmp_path / "take.chords.csv", CHORDS)
    assert path.read_text().splitlines()[:2] == ["onset,offset,chord", "0.000000,1.500000,N"]
    assert read_labels([path]).chords == CHORDS
    write_chords(path, ())
    assert read_labels([path]).chords == ()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("take.lab", "0 1.5 N\n1.5 3 A:min7\n3 4.25 F#:sus4(b7,9)/5\n"),
        ("take.LAB", "0.0\t1.501\tN\r\n1.5\t3\tA:min7\r\n3\t3\tC\r\n3\t4.25\tF#:sus4(b7,9)/5\r\n\r\n"),
        ("take.chords.csv", "Chord;Start (s);Duration\nA:min7;1,5;1,5\nN;0;1,5\nF♯:sus4(b7,9)/5;3;1,25\n"),
    ],
)
def test_other_layouts_give_the_same_chords(tmp_path, name, text):
    (path := tmp_path / name).write_text(text, encoding="utf-8")
    chords = read_labels([path]).chords
    assert label_stem(path) == "take"
    assert [chord.label for chord in chords] == [chord.label for chord in CHORDS]
    assert [chord.offset_s for chord in chords] == pytest.approx([1.5, 3, 4.25], abs=0.002)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0,1,C\n1,2,Am7", "line 3: 'Am7' is not a chord in Harte's syntax"),
        ("0,1,C\n1,2,", "line 3: '' is not a chord"),
        ("2,1,C", "line 2: the chord ends before it starts"),
        ("0,2,C\n1,3,G", "line 3: the chord starts before"),
    ],
)
def test_a_slip_names_its_line(tmp_path, rows, message):
    (path := tmp_path / "take.chords.csv").write_text(f"onset,offset,chord\n{rows}\n")
    with pytest.raises(NotewrightError, match=message):
        read_chords(path)


def test_a_lab_file_of_phonemes_is_no_label_file(tmp_path):
    (path := tmp_path / "take.lab").write_text("0 100 pau\n100 200 N\n200 300 a\n")
    assert label_stem(path) is None


def test_only_notes_with_parts_get_the_column(tmp_path):
    notes = Notes([Note(0, 1, 40, part="bass"), Note(1, 2, 60), Note(2, 3, 64, part='flûte, "alto"')])
    write_notes_csv(path := tmp_path / "take.notes.csv", notes)
    assert path.read_text(encoding="utf-8").startswith("onset,offset,pitch,velocity,part\n")
    assert read_notes(path) == notes
    write_notes_csv(path, notes[1:2])
    assert path.read_text().startswith("onset,offset,pitch,velocity\n")


def test_a_part_is_never_a_spreadsheet_formula(tmp_path):
    notes = Notes([Note(0, 1, 40, part="=1+1")])
    write_notes_csv(path := tmp_path / "take.notes.csv", notes)
    assert path.read_text().endswith(",'=1+1\n")
    assert read_notes(path) == notes


def test_the_bands_own_parts_are_read_in_any_case(tmp_path):
    (path := tmp_path / "take.notes.csv").write_text("Part,onset,offset,pitch\nDrums,0,1,36\nOboe,1,2,60\n")
    assert list(read_notes(path).part) == ["drums", "Oboe"]
