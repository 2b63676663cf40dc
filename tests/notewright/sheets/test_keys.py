"""Keys, spelling and snapping. Positions are in beats of half a second."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import mido
import numpy as np
import pytest
import soundfile

from notewright import (
    Chord,
    Key,
    Note,
    Notes,
    NotewrightError,
    read_notes,
    read_transcription,
    transcribe,
    write_midi,
    write_musicxml,
)
from notewright.cli import main
from notewright.formats.data_writing import write_notes_csv
from notewright.harmony import ChordFinder
from notewright.sheets.key_finding import keys_of_notes
from notewright.sheets.keys import key_named
from notewright.sheets.sheet import sheet_of
from notewright.sheets.snapping import snapped_to_key
from notewright.types import midi_to_hz
from tests.notewright.sheets.test_sheet import METER, names, played

TWINKLE = [0, 0, 7, 7, 9, 9, 7, 5, 5, 4, 4, 2, 2, 0]
CADENCE = (0, 16, 19, 24), (5, 17, 21, 24), (7, 14, 19, 23), (0, 16, 19, 24)


def cadences(*tonics):
    """Eight bars in each major key."""
    chords = [(tonic, shape) for tonic in tonics for shape in CADENCE * 4]
    return played(
        *((2 * n, 1.9, *(tonic + step for step in shape)) for n, (tonic, shape) in enumerate(chords))
    )


def recorded(path, notes, rate=22050):
    samples = np.zeros(round(rate * (notes.offset_s.max() + 0.3)))
    for note in notes:
        time_s = np.arange(round(rate * (note.offset_s - note.onset_s))) / rate
        tone = sum(np.sin(2 * np.pi * n * midi_to_hz(note.pitch_midi) * time_s) / n**1.5 for n in range(1, 6))
        first = round(rate * note.onset_s)
        samples[first : first + len(tone)] += 0.1 * tone * np.exp(-time_s) * np.minimum(time_s[::-1] * 50, 1)
    soundfile.write(path, samples, rate)
    return str(path)


def sheet_keys(path):
    bars = ElementTree.parse(path).iterfind("part[1]/measure")
    return [(int(bar.get("number")), int(key.text)) for bar in bars for key in bar.iter("fifths")]


def midi_keys(path):
    track = mido.MidiFile(path).tracks[0]
    bars = np.cumsum([message.time for message in track]) / (4 * 960) + 1
    return [(bar, each.key) for bar, each in zip(bars, track, strict=True) if each.type == "key_signature"]


def sung(pitches, length_s=0.4):
    return Notes(Note(n / 2, n / 2 + length_s, float(pitch)) for n, pitch in enumerate(pitches))


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("G", Key(1)),
        ("bb", Key(-2)),
        ("Bbm", Key(-5, True)),
        ("F♯ minor", Key(3, True)),
        ("E flat  Major", Key(-3)),
        ("A:min", Key(0, True)),
        ("AM", Key(3)),
        ("C#", Key(7)),
    ],
)
def test_a_key_is_read_as_musicians_write_it(name, key):
    assert key_named(name) == key == key_named(str(key))


@pytest.mark.parametrize(
    ("name", "advice"), [("H", "written like"), ("", "written like"), ("G#", "give Ab major")]
)
def test_what_is_no_key_is_refused(name, advice):
    with pytest.raises(NotewrightError, match=advice):
        key_named(name)


@pytest.mark.parametrize(("tonic", "second"), [(45, "A"), (44, "Ab"), (46, "Bb")])
def test_a_change_of_key_is_on_the_same_bar_in_the_midi_and_the_sheet(tmp_path, tonic, second):
    write_midi(tmp_path / "take.mid", cadences(43, tonic), METER)
    write_musicxml(tmp_path / "take.musicxml", cadences(43, tonic), METER)
    assert midi_keys(tmp_path / "take.mid") == [(1, "G"), (9, second)]
    assert sheet_keys(tmp_path / "take.musicxml") == [(1, 1), (9, key_named(second).sharps)]


def test_a_visit_to_the_dominant_keeps_the_signature():
    assert keys_of_notes(cadences(48, 48, 55, 48)) == (Key(0),)


def test_chords_settle_the_key_of_a_tune_that_fits_several():
    tune = played(*((n, 1, (67, 69, 74, 69)[n % 4]) for n in range(16)))
    chords = [Chord(2 * n, 2 * n + 2, label) for n, label in enumerate(["G:min", "C:min", "D:7", "G:min"])]
    assert keys_of_notes(tune, chords) == (Key(-2, True),) != keys_of_notes(tune)


@pytest.mark.parametrize("model", ["nmp", "voice"])
def test_the_key_is_heard_in_the_mix_whatever_the_model(tmp_path, capsys, model):
    flags = [
        "--model",
        model,
        "--tempo",
        "120",
        "--format",
        "midi,musicxml",
        "-o",
        str(tmp_path),
        "--threads=1",
    ]
    assert main(["transcribe", recorded(tmp_path / "take.wav", cadences(43, 45)), *flags]) == 0
    assert midi_keys(tmp_path / "take.mid") == [(1, "G"), (9, "A")]
    assert sheet_keys(tmp_path / "take.musicxml") == [(1, 1), (9, 3)]
    assert "in G major; A major from bar 9" in capsys.readouterr().out


def test_the_heard_key_survives_the_tables(tmp_path):
    take, tune = recorded(tmp_path / "take.wav", cadences(43, 45)), tmp_path / "tune.notes.csv"
    write_notes_csv(tune, played(*((n, 1, (69, 71, 74)[n % 3]) for n in range(64))))
    flags = ["--notes", str(tune), "--tempo=120", "--format=csv,beats,html", "--threads=1"]
    assert main(["transcribe", take, *flags, "-o", str(tmp_path / "a")]) == 0
    assert json.dumps((tmp_path / "a/take.keys.csv").read_text()) in (tmp_path / "a/take.html").read_text(
        "utf-8"
    )
    assert main(["convert", str(tmp_path / "a/take.notes.csv"), "-o", str(tmp_path)]) == 0
    assert midi_keys(tmp_path / "take.mid") == [(1, "G"), (9, "A")]
    again = [
        "convert",
        str(tune.rename(tmp_path / "take.notes.csv")),
        "--format=csv",
        "-o",
        str(tmp_path / "a"),
    ]
    assert main([*again, "--overwrite"]) == 0 and not (tmp_path / "a/take.keys.csv").exists()


def test_a_wrong_key_in_a_table_is_named_with_its_line(tmp_path):
    write_notes_csv(table := tmp_path / "take.notes.csv", cadences(48))
    (tmp_path / "take.keys.csv").write_text("time,key\n0,C major\n8,H\n")
    with pytest.raises(NotewrightError, match=r"take.keys.csv: line 3: a key is written like"):
        read_transcription(table)


def test_plain_midi_does_not_run_the_chord_model(tmp_path, monkeypatch):
    take = recorded(tmp_path / "take.wav", cadences(46)[:16])
    assert transcribe(take, tempo=120, transpose=2, threads=1).keys == (Key(0),)
    monkeypatch.delattr(ChordFinder, "_bundled")
    assert main(["transcribe", take, "-o", str(tmp_path), "--threads=1"]) == 0
    assert midi_keys(tmp_path / "take.mid") == []


@pytest.mark.parametrize(("flags", "key"), [([], "Em"), (["--tempo=120", "--transpose=3"], "Gm")])
def test_a_given_key_wins_and_is_transposed_with_the_notes(tmp_path, flags, key):
    write_notes_csv(table := tmp_path / "take.notes.csv", cadences(48))
    assert (
        main(["convert", str(table), "--key=e minor", "--format=midi,musicxml", "-o", str(tmp_path), *flags])
        == 0
    )
    assert midi_keys(tmp_path / "take.mid") == [(1, key)]
    assert [sharps for _, sharps in sheet_keys(tmp_path / "take.musicxml")] == [key_named(key).sharps]


@pytest.mark.parametrize("ending", ["mid", "musicxml"])
@pytest.mark.parametrize(
    ("stated", "expected"), [("D", Key(2)), ("C", Key(1)), ("Db", Key(1))], ids=["likely", "unset", "wrong"]
)
def test_a_files_own_signature_is_kept_unless_its_notes_belie_it(tmp_path, ending, stated, expected):
    path = tmp_path / f"take.{ending}"
    (write_midi if ending == "mid" else write_musicxml)(path, cadences(43), METER, key=stated)
    assert main(["convert", str(path), "--format=musicxml", "-o", str(tmp_path / "out")]) == 0
    assert sheet_keys(tmp_path / "out/take.musicxml") == [(1, expected.sharps)]


def test_a_passage_of_a_file_has_the_key_that_holds_in_it(tmp_path):
    write_midi(path := tmp_path / "take.mid", cadences(43, 45, 46), METER)
    assert [key.sharps for key in read_transcription(path).keys] == [1, 3, -2]
    assert [key.sharps for key in read_transcription(path, start_s=18, end_s=32).keys] == [3]


@pytest.mark.parametrize(
    ("chord", "expected"), [((56, 60, 63), "Ab C Eb"), ((58, 62, 65), "Bb D F"), ((59, 63, 66), "B D# F#")]
)
@pytest.mark.parametrize("is_broken", [False, True])
def test_a_chord_from_outside_the_key_is_spelt_in_thirds(chord, expected, is_broken):
    foreign = [(32 + is_broken * n / 2, 0.5, pitch) for n, pitch in enumerate(chord)]
    notes = Notes([*cadences(43), *played(*foreign, (34, 2, 57, 62, 66), (36, 4, 55, 59, 62))])
    assert " ".join(names(sheet_of(notes, METER)).split()[64:67]) == expected


def test_a_tune_and_its_chord_symbols_are_spelt_alike(tmp_path):
    tune, chords = played((0, 4, 67), (4, 2, 68), (6, 2, 69)), [Chord(0, 2, "G:maj"), Chord(2, 4, "G#:maj")]
    write_musicxml(tmp_path / "take.musicxml", tune, METER, chords=chords, key="G")
    bar = ElementTree.parse(tmp_path / "take.musicxml").find(".//measure[2]")
    assert [bar.findtext(f".//{tag}") for tag in ("root-step", "root-alter", "step", "alter")] == [
        "A",
        "-1",
    ] * 2


@pytest.mark.parametrize("seed", range(4))
def test_a_singer_who_starts_between_keys_and_sinks_is_written_in_one_key(seed):
    errors = np.linspace(0.5, -0.7, 28) + np.random.default_rng(seed).normal(0, 0.12, 28)
    take = sung(55 + np.tile(TWINKLE, 2) + errors)
    notes, moved = snapped_to_key(take)
    assert (notes.pitch_midi - notes.pitch_midi[0]).tolist() == TWINKLE * 2
    assert moved == (notes.pitch_midi != np.rint(take.pitch_midi)).sum() > 0


@pytest.mark.parametrize(("keys", "tuning"), [((), 0.35), ((Key(0),), 0.0)])
def test_a_clearly_sung_accidental_stays(keys, tuning):
    meant = [60, 64, 67, 66, 67, 69, 65, 64, 62, 70, 69, 67, 65, 64, 62, 60]
    take = sung(np.add(meant, tuning + np.random.default_rng(0).normal(0, 0.1, 16)))
    assert snapped_to_key(take, keys, bool(keys))[0].pitch_midi.tolist() == meant


def test_a_scoop_joins_its_note():
    take = list(sung(np.add(TWINKLE, 60.05)))
    scooped = [*take[:2], Note(1, 1.08, 66.3), replace(take[2], onset_s=1.08), *take[3:]]
    assert snapped_to_key(Notes(scooped), (Key(0),), True) == (sung(np.add(TWINKLE, 60)), 1)


@pytest.mark.parametrize(
    ("flag", "snapped"),
    [("-q", "musicxml mid"), ("--no-snap-to-key", ""), ("--snap-to-key", "musicxml mid notes.csv")],
)
def test_singing_is_snapped_by_default_only_on_a_sheet_and_in_its_midi(tmp_path, flag, snapped):
    write_notes_csv(
        table := tmp_path / "take.notes.csv", sung(55 + np.add(TWINKLE, np.linspace(0.7, 0.1, 14)))
    )
    out = tmp_path / "out"
    assert (
        main(["convert", str(table), "--tempo=120", "--format=midi,csv,musicxml", "-o", str(out), flag]) == 0
    )
    for ending in "musicxml", "mid", "notes.csv":
        keys = np.rint(read_notes(out / f"take.{ending}").pitch_midi)
        assert ((keys - keys[0]).tolist() == TWINKLE) == (ending in snapped.split()), ending


def test_chords_are_not_snapped_and_a_line_says_so(tmp_path, capsys):
    write_notes_csv(table := tmp_path / "take.notes.csv", cadences(48))
    assert main(["convert", str(table), "--snap-to-key", "-o", str(tmp_path)]) == 0
    assert "nothing was snapped" in capsys.readouterr().out
