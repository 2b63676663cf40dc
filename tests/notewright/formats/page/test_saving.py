"""The files that the page saves, and the command that it shows."""

import shutil
import subprocess
from dataclasses import replace

import mido
import numpy as np
import pytest

from notewright import read_transcription
from notewright.cli import main
from notewright.formats import page
from notewright.formats.labels import read_notes
from notewright.types import Beats, Chord, Note, Notes, Transcription
from tests.notewright.formats.page.tabs import beeps, on_beats, press, save_all

LINE = [
    Note(0.3123456, 0.9, 60.37, 37, (0.37, 0.5, -2.25)),
    Note(1, 1.6, 62.5, 127, (0.5, 0.25)),
    Note(1.5, 2.2, 64, 1),
    Note(2.1, 2.4, 64, 80),
    Note(9, 10, 72, 64),
]
BAND = [
    replace(note, part=part)
    for note, part in zip(LINE, ["voice", '=1+1,"é"', "bass", "bass", ""], strict=True)
]
BAND.append(Note(0.5, 0.6, 36, 90, part="drums"))
STEADY_S = 0.3 + 0.375 * np.arange(28)
CHANGING_S = 0.2 + np.cumsum(np.linspace(0.3, 0.55, 26))
ODD_BAR = Beats(STEADY_S[:18], np.array([1, 2, 1, 2, 3, 4, 1, 2, 3, 4, 1, 2, 3, 1, 2, 3, 4, 1]))


def events_of(path):
    """Return a MIDI file's messages in a fixed order, and their times in seconds."""
    now, events = 0, []
    for message in mido.MidiFile(path):
        now += message.time
        if message.type != "end_of_track":
            events.append(({**message.dict(), "time": 0}, now))
    events.sort(key=lambda event: (event[0]["type"], event[0].get("channel", 0), event[1]))
    return [message for message, _ in events], [time_s for _, time_s in events]


@pytest.mark.parametrize("notes", [LINE, BAND], ids=["one part", "band"])
def test_an_unedited_save_is_what_transcribe_writes(write, ready, tmp_path, monkeypatch, notes):
    monkeypatch.setattr(page, "LONGEST_S", 2)  # What lies past the page's end is saved too.
    result = on_beats(notes, CHANGING_S, count=2, first_place=2, signature=(6, 8))
    result = replace(result, notes=result.notes.in_tuning(442.5), chords=(Chord(0, 2, "A:min7"),))
    written = write(result, formats=["csv", "beats", "bends", "midi", "chords"]).parent
    save_all(ready(written / "take.html"), saved := tmp_path / "saved")
    names = sorted(path.name for path in saved.iterdir())
    assert names == [
        f"take.{end}" for end in ["beats.csv", "bends.csv", "chords.csv", "mid", "notes.csv", "tuning.csv"]
    ]
    for name in names:
        assert (saved / name).read_bytes() == (written / name).read_bytes(), name
    again = read_transcription(saved / "take.notes.csv")
    assert (again.meter, again.tuning_hz) == (result.meter, 442.5)
    for name in "pitch_midi", "velocity", "bends_semitones", "part":
        assert [getattr(note, name) for note in again.notes] == [getattr(note, name) for note in result.notes]


@pytest.mark.parametrize(
    ("result", "options", "flags"),
    [
        (Transcription(Notes(LINE)), {"program": 42}, "--program 42"),
        (Transcription(Notes(LINE)), {"multiple_pitch_bends": True}, "--multiple-pitch-bends"),
        (on_beats(Notes(LINE).in_tuning([415, 415, 430.5, 430.5, 440]), STEADY_S, first_place=3), {}, ""),
        (on_beats(LINE, STEADY_S - 0.28, count=3), {}, ""),
        (on_beats(LINE, STEADY_S), {"midi_tempo_bpm": 90}, "--midi-tempo 90"),
        (on_beats(BAND, CHANGING_S, count=2, signature=(6, 8)), {}, ""),
        (on_beats(LINE, [*STEADY_S[:8], *STEADY_S[:8] + 9]), {}, ""),
        (replace(on_beats(LINE, STEADY_S), beats=ODD_BAR), {}, ""),
    ],
    ids=["no beats", "bends", "steady", "on the start", "fixed tempo", "band in 6/8", "pause", "odd bars"],
)
def test_the_midi_of_edits_is_what_convert_makes_of_the_tables(
    write, ready, tmp_path, result, options, flags
):
    tab = ready(write(result, **options))
    press(tab, "2 k ArrowRight")
    save_all(tab, tmp_path)
    arguments = [str(tmp_path / "take.notes.csv"), "-o", str(tmp_path / "converted"), "-q", *flags.split()]
    assert main(["convert", *arguments]) == 0
    saved, converted = (events_of(folder / "take.mid") for folder in (tmp_path, tmp_path / "converted"))
    for ours, theirs in zip(saved[0], converted[0], strict=True):
        assert ours == pytest.approx(theirs, abs=4 if "tempo" in ours else 0)
    assert saved[1] == pytest.approx(converted[1], abs=0.002)
    assert read_notes(tmp_path / "take.mid").onset_s[0] == pytest.approx(0.322, abs=0.001)


def test_a_moved_note_keeps_its_bend_and_its_fraction(write, ready, tmp_path):
    tab = ready(write(Transcription(Notes(LINE))))
    press(tab, "2 k ArrowUp ArrowRight")
    save_all(tab, tmp_path)
    moved = Note(0.322346, 0.91, 61.37, 37, LINE[0].bends_semitones)
    assert read_transcription(tmp_path / "take.notes.csv").notes == Notes([moved, *LINE[1:]])


def test_save_all_downloads_every_file(write, ready):
    tab, names = ready(write(on_beats(LINE, STEADY_S))), []
    tab.on("download", lambda download: names.append(download.suggested_filename))
    with tab.expect_download(lambda download: "bends" in download.suggested_filename):
        press(tab, "Control+s Enter")
    assert names == ["take.notes.csv", "take.beats.csv", "take.mid", "take.bends.csv"]


@pytest.mark.skipif(not shutil.which("sh"), reason="needs a POSIX shell")
@pytest.mark.parametrize(
    "title",
    ["it's $(echo 1) `echo 2` & 歌; #1!", "-o", '.~a"b\\c\n|*?\u202e<x>'],
    ids=["shell", "flag", "browser"],
)
def test_the_command_names_the_saved_files_whatever_the_title(ready, tmp_path, title):
    page.write_page(path := tmp_path / "take.html", on_beats(LINE, STEADY_S), beeps(1), title, b"")
    tab = ready(path)
    command = save_all(tab, saved := tmp_path / "saved")
    script = f"notewright() {{ printf '%s\\n' \"$@\"; }}; {command}"
    words = subprocess.run(["sh", "-c", script], cwd=saved, capture_output=True, check=True).stdout.decode()
    verb, notes, flag, beats, *rest = words.splitlines()
    assert [verb, flag, *rest] == ["convert", "--beats", "--format", "musicxml"]
    assert (saved / notes).is_file() and (saved / beats).is_file() and not notes.startswith("-")
    is_renamed = not (saved / f"{title}.notes.csv").exists()
    assert is_renamed == title.startswith(".") == (not tab.evaluate("byId('renamed').hidden"))
    on_windows = tab.evaluate("title => shellWord(fileStem(title, true) + ' 1', true)", title)
    assert on_windows[0] == on_windows[-1] == '"' and not set(on_windows[1:-1]) & set('"$`%!\\\n')
