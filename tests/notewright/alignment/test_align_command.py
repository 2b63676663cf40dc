from pathlib import Path

import numpy as np
import pytest

import notewright
from notewright.cli import main
from notewright.metrics.notes import note_scores


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capfd.readouterr()
        return main([str(word) for word in words]), *capfd.readouterr()

    return run


@pytest.fixture
def piece(music):
    return music.compose(0, 8)


@pytest.mark.parametrize("suffix", [".mid", ".musicxml"])
def test_it_writes_notes_and_beats_that_convert_reads(command, music, piece, suffix):
    played = music.perform(piece, [*range(4), *range(8)], semitones=-2)
    status, out, _ = command(
        "align", played.save(Path("take.wav")), music.write_score(Path("score" + suffix), piece)
    )
    assert status == 0
    assert "2 semitones below" in out and "bars 1-4, 1-8 of 8" in out and "fit " in out
    assert sorted(path.name for path in Path().glob("take.*")) == [
        "take.beats.csv",
        "take.notes.csv",
        "take.wav",
    ]
    assert note_scores(played.notes, notewright.read_notes("take.notes.csv"))["onset_pitch"] > 0.97
    assert notewright.read_beats(Path("take.beats.csv")).time_s == pytest.approx(played.beats_s, abs=0.05)
    assert command("convert", "take.notes.csv", "--format=musicxml")[0] == 0
    assert '<measure implicit="no" number="12"' in Path("take.musicxml").read_text()


def test_two_folders_are_paired_by_name_and_each_fault_is_reported(command, music, piece):
    for name in "a/one", "two", "three":
        music.perform(piece, range(8)).save(Path(f"takes/{name}.wav"))
    music.write_score(Path("scores/one.mid"), piece)
    music.write_score(Path("scores/two.mid"), music.compose(1, 8))
    status, out, errors = command("align", "takes", "scores", "-o", "out")
    assert status == 1 and "2 of 3 files failed" in out
    assert "has no score for it, such as three.mid" in errors and "two.mid does not fit" in errors
    assert sorted(path.name for path in Path("out").rglob("*.csv")) == ["one.beats.csv", "one.notes.csv"]
    assert Path("out/a/one.notes.csv").exists()


def test_passages_to_check_are_listed_until_the_score_fits(command, music, piece):
    take = music.perform(piece, range(8)).save(Path("take.wav"))
    wrong = piece + np.isin(piece[:, 0] // 4, (3, 4))[:, None] * np.array([0, 0, 1])
    status, out, _ = command("align", take, music.write_score(Path("score.mid"), wrong))
    assert status == 0 and "not as written: 0:0" in out
    assert Path("take.misfits.csv").read_text().splitlines()[1].endswith(",not as written")

    score = music.write_score(Path("score.mid"), piece)
    status, _, errors = command("align", take, score)
    assert status == 1 and "take.notes.csv exists" in errors
    status, _, errors = command("align", take, score, "--format=jams")
    assert status == 1 and "take.misfits.csv exists" in errors
    assert command("align", take, score, "--overwrite")[0] == 0
    assert not Path("take.misfits.csv").exists()


def test_the_score_is_never_replaced(command, music, piece):
    take, score = (
        music.perform(piece, range(2)).save(Path("take.wav")),
        music.write_score(Path("take.mid"), piece),
    )
    status, _, errors = command("align", take, score, "--format=midi", "--overwrite")
    assert status == 1 and "one of the inputs" in errors


def test_a_midi_performance_gives_notes_and_no_made_up_beats(command, music, piece):
    notewright.write_midi("played.mid", music.perform(piece, range(8), beat_s=0.37).notes)
    status, out, _ = command("align", music.perform(piece, range(8)).save(Path("take.wav")), "played.mid")
    assert status == 0 and "no beats are aligned" in out
    assert Path("take.notes.csv").exists() and not Path("take.beats.csv").exists()


@pytest.mark.parametrize(
    ("score", "cause"),
    [
        ("none.mid", "no such file"),
        ("take.wav", "must be a MIDI or MusicXML"),
        ("empty.mid", "no pitched notes"),
    ],
)
def test_a_bad_score_is_named(command, music, piece, score, cause):
    notewright.write_midi("empty.mid", notewright.Notes())
    status, _, errors = command("align", music.perform(piece, range(1)).save(Path("take.wav")), score)
    assert status == 1 and score in errors and cause in errors


def test_chords_are_found_in_the_recording(command, music, piece):
    take, score = (
        music.perform(piece, range(8)).save(Path("take.wav")),
        music.write_score(Path("a.mid"), piece),
    )
    assert command("align", take, score, "--format=chords", "--threads=1")[0] == 0
    assert ":m" in Path("take.chords.csv").read_text()


def test_the_sheet_of_a_score_without_beats_gets_the_recordings(command, music, piece):
    notewright.write_midi("played.mid", music.perform(piece, range(8), beat_s=0.37).notes)
    take = music.perform(piece, range(8)).save(Path("take.wav"))
    status, out, _ = command("align", take, "played.mid", "--format=musicxml", "--threads=1")
    assert status == 0 and " BPM" in out
    assert "<per-minute>120<" not in Path("take.musicxml").read_text()
