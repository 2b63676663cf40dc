"""`convert` and `transcribe --notes`: notes from a file in place of a model."""

from pathlib import Path
from xml.etree import ElementTree

import mido
import numpy as np
import pytest
import soundfile

import notewright
from notewright import Meter, Note, Notes, write_midi
from notewright.types import midi_to_hz

TUNE = [60, 62, 64, 65, 67, 65, 64, 62]


def table(name="take.notes.csv", start_s=0.5, step_s=0.5, pitches=TUNE):
    Path(name).parent.mkdir(exist_ok=True)
    onsets_s = start_s + step_s * np.arange(len(pitches))
    rows = (f"{at},{at + 0.9 * step_s},{pitch}\n" for at, pitch in zip(onsets_s, pitches, strict=True))
    Path(name).write_text("onset,offset,pitch\n" + "".join(rows))
    return name


def recording(seconds=5):
    """The tune at 120 BPM from 0.5 s, with vibrato."""
    time_s = np.arange(16000 * seconds) / 16000
    step = np.clip((time_s - 0.5) // 0.5, 0, 7).astype(int)
    phase = 2 * np.pi * np.cumsum(midi_to_hz(np.array(TUNE)[step] + 0.3 * np.sin(35 * time_s))) / 16000
    level = (time_s > 0.5) * (time_s < 4.5) * np.clip(np.sin(np.pi * (time_s % 0.5) / 0.47) * 6, 0, 1)
    soundfile.write("take.wav", 0.2 * level * sum(np.sin(n * phase) / n for n in range(1, 8)), 16000)
    return "take.wav"


def measures(path):
    return [ElementTree.tostring(bar) for bar in ElementTree.parse(path).iter("measure")]


def signatures(path):
    return [(t.findtext("beats"), t.findtext("beat-type")) for t in ElementTree.parse(path).iter("time")]


@pytest.mark.parametrize(
    "flags",
    [
        "--tempo auto",
        "--tempo 92.5 --first-downbeat 0.5 --time-signature 12/8",
        "--model score --tempo 120 --first-downbeat 0.5",
        "--model voice --tempo 120 --first-downbeat 0.5",
    ],
)
def test_a_results_own_tables_give_what_transcribe_wrote(command, flags):
    formats = "--format", "csv,bends,beats,midi,musicxml"
    assert command("transcribe", recording(), "-o", "a", *formats, *flags.split(), "--threads", 1).status == 0
    outcome = command("convert", "a/take.notes.csv", "-o", "b", *formats)
    assert (outcome.status, outcome.errors) == (0, [])
    assert "also read a/take.beats.csv, a/take.bends.csv" in outcome.out
    assert len(notewright.read_notes("b/take.mid")) >= 4
    for name in "take.mid", "take.notes.csv", "take.beats.csv":
        assert Path("b", name).read_bytes() == Path("a", name).read_bytes()
    assert measures("b/take.musicxml") == measures("a/take.musicxml")
    assert sorted(path.name for path in Path("b").iterdir()) == sorted(p.name for p in Path("a").iterdir())


@pytest.mark.parametrize("signature", ["12/8", "6/8", "9/8", "3/8", "7/8", "2/2", "6/4", "3/4", "2/4"])
def test_a_table_of_beats_gives_back_its_metre(command, signature):
    triplets = table(start_s=0, step_s=1 / 6, pitches=TUNE * 6)
    command(
        "convert", triplets, "--tempo", 120, "--time-signature", signature, "--format", "beats", "-o", "a"
    )
    result = notewright.read_transcription(triplets, beats="a/take.beats.csv")
    assert result.meter == Meter(120, tuple(map(int, signature.split("/"))))
    assert Path("a/take.beats.csv").read_text().startswith("time,beat\n") == (signature == "3/4")


def test_a_six_eight_that_the_notes_showed_is_stated_in_the_table(command):
    Path("two.csv").write_text("".join(f"{n / 2},{n % 2 + 1}\n" for n in range(16)))
    triplets = table(start_s=0, step_s=1 / 6, pitches=TUNE * 6)
    assert "in 6/8" in command("convert", triplets, "--beats", "two.csv", "--format", "beats").out
    assert notewright.read_beats("take.beats.csv").signature == (6, 8)


def test_beats_wholly_outside_the_music_are_an_error(command):
    Path("late.csv").write_text("60\n61\n62\n")
    for words in ("convert", table()), ("transcribe", recording(), "--notes", table()):
        outcome = command(*words, "--beats", "late.csv")
        assert outcome.status == 1 and "lie wholly outside" in outcome.errors[0]


@pytest.mark.parametrize("downbeat", [-86399, 86399])
@pytest.mark.parametrize("bars", [["--tempo", 120], ["--beats", "mine.csv"]])
def test_a_far_downbeat_adds_no_bars(command, bars, downbeat):
    Path("mine.csv").write_text("".join(f"{n / 2}\n" for n in range(10)))
    command("convert", table(), *bars, "--first-downbeat", downbeat, "--format", "beats,musicxml")
    assert notewright.read_beats("take.beats.csv").downbeats_s[-1] < 8
    assert 1 in notewright.read_beats("take.beats.csv").downbeats_s
    assert len(measures("take.musicxml")) == 3


def test_midi_brings_its_bars_and_becomes_a_sheet(command):
    notes = notewright.read_notes(table(step_s=0.6))
    write_midi("take.mid", notes, Meter(100, (3, 4), 0.5))
    assert "100 BPM in 3/4, first downbeat at 0.50 s" in command("convert", "take.mid").out
    assert signatures("take.musicxml") == [("3", "4")]
    command("convert", "take.musicxml", "--format", "csv", "-o", "again")
    again = notewright.read_notes("again/take.notes.csv")
    assert (again.pitch_midi.tolist(), again.onset_s) == (TUNE, pytest.approx(0.6 * np.arange(8)))


def test_the_default_tempo_of_a_free_performance_is_not_taken_for_its_bars(tmp_path):
    onsets_s = np.cumsum(np.random.default_rng(0).uniform(0.2, 0.9, 60))
    for times_s, meter in (onsets_s, None), (np.arange(60) / 4, Meter(120)):
        write_midi(path := tmp_path / "take.mid", Notes(Note(at, at + 0.1, 60) for at in times_s))
        assert notewright.read_transcription(path).meter == meter


def test_what_a_midi_file_loses_is_said(command):
    write_midi("take.mid", Notes([Note(0, 1, 60, 90, (0.5, 0.2))]))
    assert "take.mid: its pitch bends are left out" in command("convert", "take.mid", "--format", "csv").out


def test_quantised_notes_lie_on_the_grid_of_the_midi_tempo(command):
    flags = "--tempo 100 --first-downbeat 0.5 --quantize --midi-tempo 77"
    assert "does not keep time with the audio" in command("convert", table(step_s=0.6), *flags.split()).out
    track = mido.MidiFile("take.mid").tracks[0]
    ticks = zip(np.cumsum([each.time for each in track]), track, strict=True)
    assert [tick / 960 for tick, each in ticks if each.type == "note_on"] == list(range(4, 12))


def test_a_folder_gives_one_result_for_each_recording(command):
    write_midi("in/a.mid", notewright.read_notes(table("in/a.notes.csv"))[:2])
    table("in/live/b.notes.txt")
    outcome = command("convert", "in", "-o", "out", "--format", "jams,wav,mirex", "--tuning", 415)
    assert [line.partition(" -> ")[0] for line in outcome.out.splitlines() if " -> " in line] == [
        "in/a.notes.csv: 8 notes",
        "in/live/b.notes.txt: 8 notes",
    ]
    assert soundfile.info("out/live/b.sonified.wav").duration == pytest.approx(4.45, abs=0.01)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("convert take.notes.csv --format csv --overwrite", "is one of the inputs"),
        ("convert take.notes.csv --format beats --overwrite", "is one of the inputs"),
        ("convert take.notes.csv --format html", "transcribe AUDIO --notes"),
        ("convert take.notes.csv --format npz", "a model's outputs"),
        ("convert take.beats.csv", "has no notes"),
        ("convert take.wav", "a recording, not notes"),
        ("convert missing.mid", "cannot be read"),
        ("convert far.notes.csv", "past the limit of 12 hours"),
        ("transcribe take.notes.csv", "use `convert`"),
        ("transcribe take.wav --notes take.notes.csv --model voice", "--model does not apply"),
        ("transcribe take.wav --notes take.notes.csv --onset-threshold 0.3", "--onset-threshold does not"),
        ("transcribe take.wav --notes take.notes.csv --format csv --overwrite", "is one of the inputs"),
    ],
)
def test_a_mistake_is_named_and_harms_no_file(command, words, cause):
    table(), table("far.notes.csv", start_s=1e6), recording(1)
    Path("take.beats.csv").write_text("time,beat\n0.5,1\n1,2\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    outcome = command(*words.split())
    assert outcome.status == 1 and cause in outcome.errors[0]
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_given_notes_take_the_place_of_a_transcription(command):
    notes = table("mine.csv", pitches=[40, 41])
    outcome = command("transcribe", recording(), "--notes", notes, "--format", "html,csv", "--tempo", "auto")
    assert (outcome.status, outcome.errors) == (0, [])
    assert "120 BPM" in outcome.out
    assert notewright.read_notes("take.notes.csv").pitch_midi.tolist() == [40, 41]
    assert Path("take.html").exists()


def test_a_sheet_serves_as_labels(command):
    command("convert", table("sheets/take.notes.csv", start_s=0), "--tempo", 120, "--format", "musicxml")
    Path("sheets/take.notes.csv").rename("take.notes.csv")
    Path("take.musicxml").rename("sheets/take.musicxml")
    for pair in ("sheets/take.musicxml", "take.notes.csv"), ("sheets", "."):
        assert '"onset_pitch": 100.0' in command("evaluate", *pair, "--json").out
    assert command("transcribe", recording(1), "--reference", "sheets", "--format", "png").status == 0


def test_the_choice_among_several_programs_is_said(command):
    assert "using acoustic guitar (steel) (25)" in command("convert", table(), "--program", "steel").out


def test_a_drum_part_on_the_grid_is_not_taken_for_a_sung_score(command):
    Path("take.notes.csv").write_text("onset,offset,pitch,part\n0,0.5,36,drums\n0.5,1,38,drums\n")
    command("convert", "take.notes.csv", "--tempo", 120, "--format", "musicxml")
    assert len(list(ElementTree.parse("take.musicxml").iter("unpitched"))) == 2


def test_a_sheet_without_a_pulse_has_the_given_time_signature(command):
    outcome = command("convert", table(pitches=[60]), "--format", "musicxml", "--time-signature", "3/4")
    assert outcome.status == 0 and "no pulse" in outcome.out
    assert signatures("take.musicxml") == [("3", "4")]


def test_missing_chords_are_refused_before_anything_is_written(command):
    outcome = command("convert", table(), "--format", "midi,chords")
    assert outcome.status == 1 and "--format chords" in outcome.errors[0]
    assert not Path("take.mid").exists()


def test_bends_survive_rounded_onsets_and_a_line_counts_those_of_moved_notes(command):
    Path("take.notes.csv").write_text("onset,offset,pitch\n0.51,1,60\n1.3,2,62\n")
    rows = "0.512345,60,0.512345,0.25\n0.512345,60,1,0.5\n1.25,62,1.25,0.5\n1.25,62,2,1\n"
    Path("take.bends.csv").write_text("onset,key,time,bend\n" + rows)
    assert "1 of the bends" in command("convert", "take.notes.csv").out
    with pytest.warns(UserWarning, match="1 of the bends"):
        notes = notewright.read_transcription("take.notes.csv").notes
    assert [note.bends_semitones for note in notes] == [(0.25, 0.5), ()]


@pytest.mark.parametrize("name", ["take.beats.txt", "take.beats", "take.BEATS.CSV"])
def test_any_label_file_of_beats_is_read_from_beside_the_notes(command, name):
    Path(name).write_text("".join(f"{0.5 + beat / 2},{beat % 3 + 1}\n" for beat in range(9)))
    assert "120 BPM in 3/4" in command("convert", table()).out


def test_a_mistyped_velocity_is_named(caplog, tmp_path):
    (path := tmp_path / "take.notes.csv").write_text("onset,offset,pitch,velocity\n0,1,60,80\n1,2,62,800\n")
    assert [note.velocity for note in notewright.read_notes(path)] == [80, 100]
    assert "line 3: '800' is not a velocity" in caplog.text
