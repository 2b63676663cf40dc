"""The flags that fit a sheet to its player, alone and together."""

import csv
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile
from pypdf import PdfReader

import notewright
from notewright.types import midi_to_hz

SCALE = [60, 62, 64, 65, 67, 69, 71, 72]
CHORDS = "onset,offset,chord\n0,2,C:maj\n2,4,G:7/3\n"


def table(pitches=SCALE, step_s=0.5, parts=("",), chords=None):
    """A line from 0 s. Each further part lies an octave lower."""
    rows = (
        f"{at * step_s},{(at + 0.9) * step_s},{pitch - 12 * index},{part}\n"
        for index, part in enumerate(parts)
        for at, pitch in enumerate(pitches)
    )
    Path("take.notes.csv").write_text("onset,offset,pitch,part\n" + "".join(rows))
    if chords:
        Path("take.chords.csv").write_text(chords)
    return "take.notes.csv"


def recording(pitches=SCALE, under=()):
    """A line at 120 BPM from 0.5 s, perhaps over held notes."""
    time_s = np.arange(5 * 16000) / 16000
    keys = np.array(pitches)[np.clip((time_s - 0.5) // 0.5, 0, len(pitches) - 1).astype(int)]
    level = (time_s > 0.5) * (time_s < 4.5) * np.clip(np.sin(np.pi * (time_s % 0.5) / 0.47) * 6, 0, 1)
    phases = [2 * np.pi * np.cumsum(midi_to_hz(keys + 0.2 * np.sin(35 * time_s))) / 16000]
    sound = level * sum(np.sin(n * phases[0]) / n for n in range(1, 8))
    for key in under:
        held = sum(np.sin(2 * np.pi * n * midi_to_hz(key) * time_s) / n for n in range(1, 8))
        sound += 0.5 * held * (time_s > 1) * (time_s < 2)
    soundfile.write("take.wav", 0.15 * sound, 16000)
    return "take.wav"


@pytest.fixture
def sheet(command, valid_sheet):
    def sheet(*words, verb="convert", formats="musicxml"):
        threads = ["--threads", 1] * (verb == "transcribe")
        outcome = command(
            verb, *words, "--tempo", 120, "--format", formats, "-o", "out", "--overwrite", *threads
        )
        assert (outcome.status, outcome.errors) == (0, [])
        sheet.said = outcome.out
        return valid_sheet("out/take.musicxml")

    return sheet


def names(part, staff="1"):
    accidentals = {"-1": "b", "0": "", "1": "#"}
    pitches = (note.find("pitch") for note in part.iter("note") if note.findtext("staff", "1") == staff)
    return " ".join(
        each.findtext("step") + accidentals[each.findtext("alter", "0")] + each.findtext("octave")
        for each in pitches
        if each is not None
    )


def texts(root, path):
    return [each.text for each in root.findall(f".//{path}")]


def clefs(root):
    return ["".join(child.text for child in clef) for clef in root.iter("clef")]


def programs(path="out/take.mid"):
    return [
        each.program
        for track in mido.MidiFile(path).tracks
        for each in track
        if each.type == "program_change"
    ]


def rows(path="out/take.notes.csv"):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_clarinet_reads_a_tone_higher_and_still_sounds_the_same(sheet):
    root = sheet(table(chords=CHORDS), "--instrument", "clarinet", formats="musicxml,midi,pdf")
    assert names(root) == "D4 E4 F#4 G4 A4 B4 C#5 D5"
    assert (texts(root, "fifths"), texts(root, "root-step"), texts(root, "bass-step")) == (
        ["2"],
        ["D", "A"],
        ["C"],
    )
    assert (texts(root, "transpose/*"), texts(root, "part-name")) == (["-1", "-2"], ["Clarinet in B♭"])
    assert programs() == [71] and "Clarinet" in PdfReader("out/take.pdf").pages[0].extract_text()
    for name in "take.mid", "take.musicxml":
        assert notewright.read_notes(f"out/{name}").pitch_midi.tolist() == SCALE


def test_a_part_that_would_have_seven_sharps_has_five_flats(sheet):
    root = sheet(table([pitch + 4 for pitch in SCALE]), "--instrument", "alto sax")
    assert (texts(root, "fifths"), names(root)) == (["-5"], "Db5 Eb5 F5 Gb5 Ab5 Bb5 C6 Db6")


@pytest.mark.parametrize(("name", "up"), [("double bass", -24), ("piccolo", 24), ("tenor sax", -12)])
def test_a_part_that_is_written_in_another_octave_is_read_back_as_it_sounds(sheet, name, up):
    root = sheet(table(pitches := [pitch + up for pitch in SCALE]), "--instrument", name)
    assert texts(root, "octave-change") == [str(int(np.sign(up)))]
    assert notewright.read_notes("out/take.musicxml").pitch_midi.tolist() == pitches


def test_the_program_still_chooses_the_sound(sheet):
    root = sheet(table(), "--instrument", "viola", "--program", "oboe", formats="musicxml,midi")
    assert (programs(), texts(root, "midi-program"), texts(root, "part-name")) == ([68], ["69"], ["Viola"])
    assert clefs(root)[0] in ("C3", "G2")


def test_an_instrument_improves_the_notes_of_a_model_and_says_what_it_left_out(command, sheet):
    plain = notewright.transcribe(recording(under=[36]), threads=1).notes
    assert 36 in plain.pitch_midi.round()
    sheet("take.wav", "--instrument", "flute", verb="transcribe", formats="musicxml,csv")
    notes = notewright.read_notes("out/take.notes.csv")
    assert notes.pitch_midi.round().tolist() == SCALE and (notes.offset_s[:-1] <= notes.onset_s[1:]).all()
    assert "as not played by the Flute" in sheet.said
    with pytest.warns(UserWarning, match="not played by the Flute"):
        assert notewright.transcribe(
            "take.wav", instrument="flute", threads=1
        ).notes.onset_s == pytest.approx(notes.onset_s, abs=1e-6)


@pytest.mark.parametrize(("down", "clef"), [(0, "G2"), (12, "G2-1")])
def test_a_lead_sheet_has_chords_and_a_singers_clef(sheet, down, clef):
    take = recording([pitch - down for pitch in SCALE], under=[48, 52, 55])
    root = sheet(take, "--model", "melody", verb="transcribe")
    assert clefs(root) == [clef] and root.find(".//harmony") is not None


def test_a_tune_that_dips_far_below_the_treble_staff_is_written_an_octave_up(sheet):
    assert clefs(sheet(table([50, 50, 55, 60, 60, 62, 64, 64]), "--instrument", "voice")) == ["G2-1"]


def test_chords_can_be_asked_for_and_left_out(command, sheet):
    assert sheet(recording(under=[48, 52, 55]), "--chords", verb="transcribe").find(".//harmony") is not None
    assert (
        "no table of chords beside it" in command("convert", table(), "--chords", "--format", "pdf").errors[0]
    )
    assert sheet(table(chords=CHORDS), "--no-chords", formats="musicxml,chords").find(".//harmony") is None
    assert len(rows("out/take.chords.csv")) == 2


def test_a_transposition_moves_the_notes_the_key_and_the_chords_but_no_drum(sheet):
    notes = table(parts=["voice", "drums"], chords=CHORDS)
    root = sheet(notes, "--transpose", "-2", formats="musicxml,csv,chords")
    assert (names(root), texts(root, "fifths")[0]) == ("Bb3 C4 D4 Eb4 F4 G4 A4 Bb4", "-2")
    assert [row["chord"] for row in rows("out/take.chords.csv")] == ["Bb:maj", "F:7/3"]
    assert [row["pitch"] for row in rows()[:2]] == ["48", "58"]


@pytest.mark.parametrize(
    ("name", "clef"), [("bass", "F4"), ("alto", "C3"), ("tenor", "C4"), ("treble8vb", "G2-1")]
)
def test_a_clef_is_used_as_it_is_given(sheet, name, clef):
    assert clefs(sheet(table(), "--clef", name, "--instrument", "piano")) == [clef]


def test_the_shortest_value_holds_and_lost_notes_are_counted(sheet):
    notes = table(SCALE * 2, step_s=0.125, parts=["voice", "drums"])
    assert "16th" in texts(sheet(notes), "type")
    root = sheet(notes, "--shortest", "1/8")
    assert set(texts(root, "note/type")) <= {"eighth", "quarter", "half", "whole"}
    assert f"leaves out {16 - len(names(root).split())} of 16 notes" in sheet.said


def test_a_tab_repeats_the_notes_at_the_strings_and_frets_of_the_table(sheet):
    flags = "--tab", "--strings", "drop-d", "--capo", 2, "--title", "A & <b>"
    root = sheet(table(pitches := [40, 47, 52, 57, 59, 61, 64, 69]), *flags, formats="musicxml,csv,pdf")
    places = [(int(row["string"]), int(row["fret"])) for row in rows()]
    assert [[64, 59, 55, 50, 45, 38][string - 1] + 2 + fret for string, fret in places] == pitches
    assert list(zip(*(map(int, texts(root, tag)) for tag in ("string", "fret")), strict=True)) == places
    assert clefs(root) == ["G2-1", "TAB5"] and names(root) == names(root, "2")
    assert texts(root, "words") == ["Tuning D A D G B E, Capo 2"]
    assert notewright.read_notes("out/take.musicxml").pitch_midi.tolist() == pitches
    assert PdfReader("out/take.pdf").metadata.title == "A & <b>"


def test_a_string_that_was_corrected_in_the_table_is_kept(command, sheet):
    sheet(table(), "--tab", formats="musicxml,csv")
    heading, first, *others = Path("out/take.notes.csv").read_text().splitlines()
    cells = first.split(",")
    corrected = ",".join([*cells[:4], "6", cells[5]])
    Path("take.notes.csv").write_text("\n".join([heading, *others, corrected]))
    assert texts(sheet("take.notes.csv", "--tab"), "fret")[0] == "20"
    Path("take.notes.csv").write_text("\n".join([heading, ",".join([*cells[:4], "low", "1"])]))
    assert "line 2" in command("convert", "take.notes.csv", "--tab", "--format", "pdf").errors[0]


def test_a_low_line_gets_a_bass_tab_and_a_note_out_of_reach_is_kept_and_counted(sheet):
    root = sheet(table([24, 28, 31, 33, 36, 33, 31, 28]), "--tab", formats="musicxml,csv")
    assert (texts(root, "staff-lines"), len(names(root).split()), len(texts(root, "fret"))) == (["4"], 8, 7)
    assert [rows()[0][name] for name in ("pitch", "string", "fret")] == ["24", "", ""]
    assert "1 note is beyond one hand's reach" in sheet.said


def test_in_a_band_each_flag_goes_to_its_own_part(sheet):
    notes = table(parts=["voice", "guitar", "bass", "drums"], chords=CHORDS)
    root = sheet(notes, "--tab", "--instrument", "tenor", "--capo", 1, formats="musicxml,midi,csv,pdf")
    assert clefs(root) == ["G2-1", "G2-1", "TAB5", "F4-1", "TAB5", "percussion"]
    assert texts(root, "part-name") == ["Tenor", "Guitar", "Bass", "Drums"]
    assert {row["part"] for row in rows() if row["string"]} == {"guitar", "bass"}
    root = sheet(table(parts=["other", "bass"]), "--instrument", "trumpet", formats="musicxml,midi")
    assert (programs(), texts(root, "fifths")) == ([56, 33], ["2", "0"])
    sheet(table(parts=["voice", "bass"]), "--instrument", "piano")
    assert "there is no part `keys`, so the Piano has nothing to play" in sheet.said
    assert texts(sheet("take.notes.csv", "--instrument", "oboe"), "part-name") == ["Oboe", "Bass"]
    assert "plays the part `voice`" in sheet.said


@pytest.mark.parametrize("model", ["nmp", "voice", "score"])
def test_a_passage_keeps_its_times_and_its_sheet_starts_with_it(sheet, model):
    flags = "--start", "0:02.5", "--end", 4, "--model", model
    root = sheet(recording(), *flags, verb="transcribe", formats="musicxml,csv,beats,midi")
    assert notewright.read_notes("out/take.mid").onset_s == pytest.approx([2.5, 3, 3.5], abs=0.06)
    assert names(root) == "G4 A4 B4" and len(root.findall(".//measure")) == 1
    assert [float(row["onset"]) for row in rows()] == pytest.approx([2.5, 3, 3.5], abs=0.06)
    assert [float(row["time"]) for row in rows("out/take.beats.csv")] == [2.5, 3, 3.5]


def test_a_passage_of_stored_notes_keeps_the_given_bars(sheet):
    root = sheet(table(SCALE * 3, chords=CHORDS), "--start", 3, "--end", 6, "--first-downbeat", 0)
    assert [names(bar) for bar in root.iter("measure")] == ["B4 C5", "C4 D4 E4 F4"]
    assert texts(root, "root-step") == ["G"]
    moved = notewright.read_transcription("take.notes.csv", start_s=3, end_s=4, transpose=1)
    assert [(note.onset_s, note.pitch_midi) for note in moved.notes] == [(3, 72), (3.5, 73)]


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        ("transcribe take.wav --title x", "--title changes none of these formats"),
        ("transcribe take.wav --tab", "--tab changes none of these formats"),
        ("transcribe take.wav --no-chords", "--no-chords changes none"),
        ("transcribe take.wav --transpose 2 --format png", "--transpose changes none"),
        ("transcribe take.wav --instrument fluet", "did you mean 'flute'"),
        ("transcribe take.wav --instrument flute --tab --format pdf", "a tab is for a guitar or a bass"),
        ("transcribe take.wav --instrument flute --model chords --format pdf", "--instrument needs notes"),
        ("transcribe take.wav --capo 2", "need a tab"),
        ("transcribe take.wav --capo 13 --tab --format pdf", "a capo is on a fret from 0 to 12"),
        ("transcribe take.wav --clef trebel --format pdf", "did you mean 'treble'"),
        ("transcribe take.wav --start 9", "ends at 5.0 s, so it cannot start at 9 s"),
        ("transcribe take.wav --start 2 --end 1", "before the end"),
        ("convert take.notes.csv --start 9", "no note lies between"),
        ("convert take.notes.csv --transpose 49", "from -48 to 48"),
        ("convert take.notes.csv --instrument flute --format jams", "leaves stored notes as they are"),
    ],
)
def test_a_flag_that_cannot_apply_is_an_error(command, words, problem):
    recording(), table()
    outcome = command(*words.split(), "-o", "out")
    assert outcome.status == 1 and len(outcome.errors) == 1 and problem in outcome.errors[0]
    assert not list(Path("out").glob("*"))


def test_python_writes_a_pdf_with_the_same_options(tmp_path):
    notes = notewright.Notes(notewright.Note(at, at + 1, pitch) for at, pitch in enumerate(SCALE))
    notewright.write_pdf(tmp_path / "a.pdf", notes, title="Air", instrument="guitar", tab=True, capo=3)
    assert {"Air", "Guitar", "Capo"} <= set(PdfReader(tmp_path / "a.pdf").pages[0].extract_text().split())
    with pytest.raises(notewright.NotewrightError, match="did you mean 'transpose'"):
        notewright.write_pdf(tmp_path / "a.pdf", notes, transposed=2)
