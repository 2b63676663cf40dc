"""A band's notes and chords in MIDI, MusicXML and sound."""

import json
from xml.etree import ElementTree

import mido
import numpy as np
import pytest

from notewright import Chord, Meter, Note, Notes, Transcription, read_notes, write_midi, write_musicxml
from notewright.cli import main
from notewright.errors import NotewrightError
from notewright.formats.chord_tables import write_chords
from notewright.formats.data_writing import write_notes_csv
from notewright.formats.sonification import sonify

METER = Meter(120)
CHORDS = Chord(0, 0.4, "N"), Chord(0.4, 2.1, "A:min7"), Chord(2.1, 3, "Bb:maj/3"), Chord(3, 4, "F#:hdim7")


def line(part, keys, step_s=0.5, start_s=0.0):
    starts = start_s + step_s * np.arange(len(keys))
    return [
        Note(at, at + 0.9 * step_s, key, 90, part=part) for at, key in zip(starts.tolist(), keys, strict=True)
    ]


@pytest.fixture
def band():
    hits = [*line("drums", [42] * 15 + [46], 0.25), *line("drums", [36, 38] * 4, start_s=0.012)]
    return Notes(
        [
            *(Note(hit.onset_s, hit.onset_s + 0.1, hit.pitch_midi, 70, part="drums") for hit in hits),
            *line("bass", [33, 33, 40, 40] * 2),
            *line("voice", [69, 72], 1.0, 2.0),
            *(note for key in (45, 52, 57) for note in line("guitar", [key] * 2, 2.0)),
        ]
    )


def test_each_part_has_a_named_track_with_its_own_channel_and_program(tmp_path, band):
    write_midi(path := tmp_path / "band.mid", band, METER)
    file = mido.MidiFile(path)
    found = {
        track.name: {(each.channel, each.program) for each in track if each.type == "program_change"}
        for track in file.tracks[1:]
    }
    assert file.type == 1
    assert list(found.items()) == [
        ("voice", {(0, 53)}),
        ("guitar", {(1, 27)}),
        ("bass", {(2, 33)}),
        ("drums", {(9, 0)}),
    ]
    assert {each.channel for each in file.tracks[-1] if each.type == "note_on"} == {9}
    assert any(each.type == "set_tempo" for each in file.tracks[0])


def test_parts_and_drums_read_back_from_midi(tmp_path, band):
    notes = Notes([*band, *line("flûte", [80])])
    write_midi(path := tmp_path / "band.mid", notes)
    again = read_notes(path)
    assert [(n.part, n.pitch_midi, n.velocity) for n in again] == [
        (n.part, n.pitch_midi, n.velocity) for n in notes
    ]
    assert again.onset_s == pytest.approx(notes.onset_s, abs=0.002)


def test_quantising_puts_drums_that_are_struck_together_on_one_tick(tmp_path, band):
    write_midi(path := tmp_path / "band.mid", band, METER, quantise=True, program="cello")
    again = read_notes(path)
    assert len(again) == len(band) and not np.any(again.onset_s.round(4) % 0.25)
    assert [each.program for each in mido.MidiFile(path) if each.type == "program_change"] == [42, 42, 42, 0]


def test_what_midi_has_no_channels_for_is_refused(tmp_path, band):
    with pytest.raises(NotewrightError, match="each part has its own"):
        write_midi(
            tmp_path / "a.mid", Notes([*band, Note(0, 1, 60, 90, (0.5,), "voice")]), multiple_pitch_bends=True
        )
    with pytest.raises(NotewrightError, match="more parts than the 15"):
        write_midi(tmp_path / "a.mid", Notes(Note(0, 1, 60, part=f"viol {n}") for n in range(16)))


def sheet(path, notes, chords=None):
    write_musicxml(path, notes, METER, chords=chords)
    return ElementTree.parse(path).getroot()


def test_each_part_has_its_own_staff_in_the_same_bars(tmp_path, band):
    root = sheet(tmp_path / "band.musicxml", band)
    assert [each.text for each in root.iter("part-name")] == ["Voice", "Guitar", "Bass", "Drums"]
    assert [part.findtext(".//clef/sign") for part in root.iter("part")] == ["G", "G", "F", "percussion"]
    assert [len(part.findall("measure")) for part in root.iter("part")] == [2] * 4
    assert [len(part.findall(".//pitch")) for part in root.iter("part")] == [2, 6, 8, 0]


def test_drums_stand_on_their_lines_and_sound_as_themselves(tmp_path, band):
    root = sheet(tmp_path / "drums.musicxml", Notes(note for note in band if note.part == "drums"))
    keys = {each.get("id"): int(each.findtext("midi-unpitched")) - 1 for each in root.iter("midi-instrument")}
    written = [
        (keys[note.find("instrument").get("id")], note.findtext(".//display-step"), note.findtext("notehead"))
        for note in root.iter("note")
    ]
    hat = 42, "G", "x"
    assert written[:6] == [(36, "F", "normal"), hat, hat, (38, "C", "normal"), hat, hat]
    assert len(written) == 24 and written[-1] == (46, "G", "circle-x")
    assert {note.findtext("type") for note in root.iter("note")} == {"eighth"}


def symbols(root):
    """Each chord symbol's bar, quarter note, root, kind and bass."""
    quarter, found = int(root.findtext(".//divisions")), []
    for measure in root.find("part"):
        position = 0
        for each in measure:
            if each.tag == "harmony":
                at = (position + int(each.findtext("offset", "0"))) / quarter
                names = ["".join(each.find(tag).itertext()).split() for tag in ("root", "kind")]
                found.append(
                    (measure.get("number"), at, *names[0], *names[1], each.findtext("bass/bass-step"))
                )
            position += int(each.findtext("duration", "0")) * (each.find("chord") is None)
    return found


def test_chord_symbols_stand_on_their_beats_even_over_a_rest(tmp_path, band):
    assert symbols(sheet(tmp_path / "band.musicxml", band, CHORDS)) == [
        ("1", 1, "A", "minor-seventh", None),
        ("2", 0, "B", "-1", "major", "D"),
        ("2", 2, "F", "1", "half-diminished", None),
    ]


def test_convert_keeps_the_parts_and_takes_the_chords_beside_them(tmp_path, band):
    write_notes_csv(table := tmp_path / "song.notes.csv", band)
    write_chords(tmp_path / "song.chords.csv", CHORDS)
    assert main(["convert", str(table), "--tempo", "120", "--format", "musicxml", "-o", str(tmp_path)]) == 0
    root = ElementTree.parse(tmp_path / "song.musicxml").getroot()
    assert len(root.findall("part")) == 4 and len(symbols(root)) == 3


def test_a_hi_hat_is_played_as_a_tick_and_not_as_its_key():
    hat = Transcription(Notes([Note(0.1, 0.2, 42, part="drums")]))
    power = np.abs(np.fft.rfft(np.concatenate(list(sonify(hat, 8000, 1))))) ** 2
    assert power[1000:].sum() > 0.6 * power.sum() > 0


def test_evaluate_scores_each_part_and_the_chords_of_a_lab_file(tmp_path, band, capsys):
    write_notes_csv(tmp_path / "wanted" / "song.notes.csv", band)
    (tmp_path / "wanted" / "song.lab").write_text("0 2.1 A:min\n2.1 3 Bb:maj\n3 4 C:maj\n")
    write_midi(tmp_path / "found" / "song.mid", Notes(note for note in band if note.part != "voice"))
    write_chords(tmp_path / "found" / "song.chords.csv", CHORDS)
    assert main(["evaluate", str(tmp_path / "wanted"), str(tmp_path / "found"), "--json"]) == 0
    scores = json.loads(capsys.readouterr().out)
    assert [scores[name] for name in ("drums", "bass", "accompaniment", "voice")] == [100, 100, 100, 0]
    assert scores["onset_pitch"] == round(100 * 28 / 30, 1) and scores["chord_majmin"] == 65


def test_jams_has_the_chords_and_says_that_it_lacks_the_drums(tmp_path, band, capsys):
    write_notes_csv(table := tmp_path / "song.notes.csv", band)
    write_chords(tmp_path / "song.chords.csv", CHORDS)
    assert main(["convert", str(table), "--format", "jams", "-o", str(tmp_path)]) == 0
    assert "song.jams has no place for drums" in "".join(capsys.readouterr())
    notes, chords = json.loads((tmp_path / "song.jams").read_text())["annotations"]
    assert len(notes["data"]) == 16 and [each["value"] for each in chords["data"]] == [
        c.label for c in CHORDS
    ]
