"""Whole pieces from MusicXML written out by hand, and from MIDI made by mido."""

import mido
import pytest

from notewright.errors import NotewrightError
from notewright.formats.labels import read_notes
from notewright.formats.pieces import read_piece
from notewright.formats.score_reading import read_score

FORWARD = '<barline location="left"><repeat direction="forward"/></barline>'
BACKWARD = '<barline location="right"><repeat direction="backward"/></barline>'


def note(name, eighths, before="", after=""):
    pitch = f"<pitch><step>{name[0]}</step><octave>{name[1]}</octave></pitch>"
    return f"<note>{before}{pitch}{f'<duration>{eighths}</duration>' * bool(eighths)}{after}</note>"


def metre(count, unit, more=""):
    time = f"<time><beats>{count}</beats><beat-type>{unit}</beat-type></time>"
    return f"<attributes><divisions>2</divisions>{time}{more}</attributes>"


def tempo(bpm):
    return f'<direction><direction-type><words/></direction-type><sound tempo="{bpm}"/></direction>'


def ending(number, music, repeat=""):
    start = f'<barline location="left"><ending number="{number}" type="start"/></barline>'
    return (
        f'{start}{music}<barline location="right"><ending number="{number}" type="stop"/>{repeat}</barline>'
    )


@pytest.fixture
def sheet(tmp_path):
    def write(*parts):
        names = "".join(f'<score-part id="P{n}"><part-name/></score-part>' for n in range(len(parts)))
        bars = (
            "".join(f'<measure number="{n}">{bar}</measure>' for n, bar in enumerate(p, 1)) for p in parts
        )
        music = "".join(f'<part id="P{n}">{each}</part>' for n, each in enumerate(bars))
        path = tmp_path / "piece.musicxml"
        path.write_text(f"<score-partwise><part-list>{names}</part-list>{music}</score-partwise>")
        return path

    return write


def rows(piece):
    return [(round(n.onset_s, 3), round(n.offset_s, 3), n.pitch_midi) for n in piece.notes]


def test_all_parts_sound_with_their_ties_chords_transpositions_and_tempi(sheet):
    top = [
        metre(2, 4) + tempo(60) + note("G4", 2),
        note("C5", 4, after='<tie type="start"/>') + note("E5", 4, "<chord/>"),
        tempo(120) + note("C5", 2, after='<tie type="stop"/>') + note("E5", 0, "<grace/>") + note("D5", 2),
    ]
    in_b_flat = metre(2, 4, "<transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose>")
    piece = read_piece(sheet(top, [in_b_flat + note("A3", 2), note("D4", 4), note("D4", 4)]))
    first_bars = [(0, 1, 55), (0, 1, 67), (1, 3, 60), (1, 3.5, 72), (1, 3, 76)]
    assert rows(piece) == [*first_bars, (3, 4, 60), (3.438, 3.5, 76), (3.5, 4, 74)]
    assert (piece.beats.time_s.tolist(), piece.beats.place.tolist()) == ([0, 1, 2, 3, 3.5], [2, 1, 2, 1, 2])


@pytest.mark.parametrize(("repeats", "order"), [(True, [0, 1, 2, 1, 3]), (False, [0, 1, 3])])
def test_repeats_are_taken_or_left_out(sheet, repeats, order):
    first = ending(1, note("E4", 6), '<repeat direction="backward"/>')
    bars = [metre(6, 8) + note("C4", 6), FORWARD + note("D4", 6), first, ending(2, note("F4", 6))]
    piece = read_piece(sheet(bars), repeats)
    assert piece.notes.pitch_midi.tolist() == [(60, 62, 64, 65)[bar] for bar in order]
    assert piece.bar_numbers[piece.beats.place == 1].tolist() == order
    assert (piece.beats.signature, piece.beats.time_s[1]) == ((6, 8), 0.75)


def test_a_bar_that_a_repeat_splits_is_counted_as_one(sheet):
    bars = [
        metre(3, 4) + note("C4", 2),
        note("D4", 6),
        note("E4", 4) + BACKWARD,
        note("F4", 2),
        note("G4", 6),
    ]
    assert read_piece(sheet(bars)).beats.place.tolist() == [3, *[1, 2, 3] * 5]


def test_a_sheet_with_no_tempo_gives_no_labels(sheet):
    with pytest.raises(NotewrightError, match="no tempo mark"):
        read_notes(sheet([metre(2, 4) + note("C4", 4)]))


@pytest.mark.parametrize("text", ["", "<score-partwise>", "<html/>"])
def test_a_damaged_sheet_is_refused(tmp_path, text):
    (path := tmp_path / "piece.musicxml").write_text(text)
    with pytest.raises(NotewrightError, match="damaged or not MusicXML"):
        read_piece(path)


def test_midi_has_its_upbeat_its_changes_and_no_drums(tmp_path):
    meta = mido.MetaMessage
    conductor = [
        meta("time_signature", numerator=1),
        meta("time_signature", numerator=3, time=480),
        meta("set_tempo", tempo=1_000_000, time=1440),
        meta("time_signature", numerator=2, time=1440),
    ]
    keys = [mido.Message("note_on", note=60), mido.Message("note_off", note=60, time=9 * 480)]
    tracks = [conductor, keys, [each.copy(channel=9) for each in keys]]
    mido.MidiFile(tracks=list(map(mido.MidiTrack, tracks))).save(tmp_path / "piece.mid")
    piece = read_piece(tmp_path / "piece.mid")
    assert (rows(piece), piece.left_out) == ([(0, 7, 60)], ("its 1 drum note is left out",))
    assert piece.beats.time_s.tolist() == [0, 0.5, 1, 1.5, 2, 3, 4, 5, 6]
    assert piece.beats.place.tolist() == [3, 1, 2, 3, 1, 2, 3, 1, 2]


def words(text):
    return f"<direction><direction-type><words>{text}</words></direction-type></direction>"


C, D, E, F, G = (note(f"{name}4", 4) for name in "CDEFG")
AGAIN = '<repeat direction="backward"/>'
SEGNO, CODA = (
    f"<direction><direction-type><{sign}/></direction-type></direction>" for sign in ("segno", "coda")
)


@pytest.mark.parametrize(
    ("bars", "played"),
    [
        ([C, ending(1, D, AGAIN), ending(2, E + words("Fine")), F + words("D.C. al Fine")], "CDCEFCE"),
        ([C + words("Fine"), FORWARD + D, ending(1, E, AGAIN), ending(2, F + words("D.C."))], "CDEDFC"),
        ([C, SEGNO + D + words("To Coda"), E + words("D.S. al Coda") + BACKWARD, CODA + F], "CDECDEDF"),
        ([C, ending("1, 2", D, AGAIN), ending(3, E)], "CDCDCE"),
        ([C, ending(1, D, AGAIN), ending(2, E, AGAIN), ending(3, F)], "CDCECF"),
        ([C, ending(1, D), E + BACKWARD, ending(2, F), G], "CDECFG"),
        ([C, ending(1, D, AGAIN), E], "CDCE"),
        ([FORWARD + C, FORWARD + D + BACKWARD, E + BACKWARD], "CDDECDDE"),
        ([C, FORWARD + D], "CD"),
        ([C + BACKWARD, D, E + BACKWARD], "CCDEDE"),
        ([C, ending(1, D, AGAIN), ending(2, E), F + BACKWARD], "CDCEFF"),
        ([C, ending("", D, AGAIN), ending(2, E)], "CDCE"),
        ([C + words("Fine"), D + words("Menuetto\nda capo")], "CDC"),
    ],
)
def test_endings_and_jumps_are_followed_as_a_player_would(sheet, bars, played):
    path = sheet([metre(2, 4) + tempo(60) + bars[0], *bars[1:]])
    keys = [{"C": 60, "D": 62, "E": 64, "F": 65, "G": 67}[name] for name in played]
    assert read_piece(path).notes.pitch_midi.tolist() == keys
    assert [(n.onset_s, n.pitch_midi) for n in read_score(path).notes()] == [
        (2 * n, key) for n, key in enumerate(keys)
    ]


def test_midi_joins_the_bar_that_a_repeat_splits(tmp_path):
    """MuseScore gives each short bar a time signature of its own."""
    changes = (1, 0), (3, 1), (2, 6), (1, 2), (3, 1), (2, 6)
    track = [mido.MetaMessage("time_signature", numerator=n, time=480 * after) for n, after in changes]
    keys = [mido.Message("note_on", note=60), mido.Message("note_off", note=60, time=18 * 480)]
    mido.MidiFile(tracks=list(map(mido.MidiTrack, [track, keys]))).save(tmp_path / "piece.mid")
    assert read_piece(tmp_path / "piece.mid").beats.place.tolist() == [3, 1, 2] * 6


@pytest.mark.parametrize("has_staff", [True, False])
def test_tablature_counts_only_for_notes_that_no_staff_has(sheet, has_staff):
    tablature = [metre(2, 4, "<clef><sign>TAB</sign><line>5</line></clef>") + C, D]
    parts = [[metre(2, 4) + C, D]] * has_staff + [tablature]
    assert read_piece(sheet(*parts)).notes.pitch_midi.tolist() == [60, 62]


def test_a_jump_may_be_written_under_the_lowest_staff(sheet):
    parts = [metre(2, 4) + E, F], [metre(2, 4) + C + words("Fine"), D + words("D.C. al Fine")]
    assert read_piece(sheet(*parts)).notes.pitch_midi.tolist() == [60, 64, 62, 65, 60, 64]
