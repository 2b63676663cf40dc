"""A tuning, and the echo filter's work, reach every file and line that the commands write."""

import json
from pathlib import Path

import numpy as np
import pytest
import soundfile

import notewright
from datamodules.corpora.folder import FolderCorpus
from notewright import Note, Notes
from notewright.cli.remarks import model_remarks
from notewright.types import Transcription, midi_to_hz

RATE = 22_050
KEYS = 69, 72, 76, 74, 71, 67
RESULTS = "take.notes.csv", "take.notes.txt", "take.jams", "take.mid"


def recording(hz=415, delay_s=None):
    time_s = np.arange(RATE // 2) / RATE
    phases = [2 * np.pi * midi_to_hz(key) * hz / 440 * time_s for key in KEYS]
    tones = [sum(np.sin(n * phase) / n for n in (1, 2, 3)) * np.exp(-8 * time_s) for phase in phases]
    samples = np.concatenate([np.zeros(RATE // 2), *tones, np.zeros(RATE)]) / 4
    if delay_s:
        samples += 0.7 * np.roll(samples, round(delay_s * RATE))
    soundfile.write("take.wav", samples, RATE)


def labels(name, heading, values):
    rows = (f"{0.5 * n:g},{0.5 * n + 0.4:g},{value}\n" for n, value in enumerate(values, 1))
    Path(name).write_text(f"onset,offset,{heading}\n{''.join(rows)}")


def transcribed(command, *flags):
    outcome = command("transcribe", "take.wav", "--threads", 1, *flags)
    assert outcome.status == 0, outcome.errors
    return outcome.out + "\n".join(outcome.errors)


def sinking():
    return Notes(Note(n, n + 0.5, key, tuning_hz=440 - 4 * (n // 2)) for n, key in enumerate(KEYS * 2))


def test_every_result_has_its_keys_its_sound_and_a_fair_score(command):
    recording()
    transcribed(command, "--tuning", 415, "--format", "csv,mirex,jams,midi")
    assert np.loadtxt("take.notes.txt")[0, 2] == pytest.approx(415, abs=2)
    assert Path("take.notes.csv").read_text().startswith("onset,offset,pitch,velocity\n")
    assert Path("take.tuning.csv").read_text() == "time,tuning_hz\n0.000000,415.0\n"
    in_keys, in_hz = json.loads(Path("take.jams").read_text())["annotations"]
    assert [each["data"][0]["value"] for each in (in_keys, in_hz)] == pytest.approx([69, 415], rel=0.005)
    labels("keys.notes.csv", "pitch", KEYS)
    labels("sounding.notes.csv", "frequency", midi_to_hz(KEYS) * 415 / 440)
    for result in RESULTS:
        notes = notewright.read_notes(result)
        assert np.rint(notes.pitch_midi).tolist() == list(KEYS) and {*notes.tuning_hz} == {415}
        for reference in "keys.notes.csv", "sounding.notes.csv":
            assert json.loads(command("evaluate", reference, result, "--json").out)["onset_pitch"] == 100


def test_a_changing_tuning_survives_every_conversion(command):
    notewright.write_midi("sunk.mid", sinking(), notewright.Meter(90, first_downbeat_s=0.2))
    assert command("convert", "sunk.mid", "--format", "csv,mirex,jams").status == 0
    assert command("convert", "sunk.notes.csv", "--format", "midi,wav", "-o", "again").status == 0
    for path in "sunk.notes.csv", "sunk.notes.txt", "sunk.jams", "again/sunk.mid":
        notes = notewright.read_notes(path)
        assert notes.tuning_hz.tolist() == sinking().tuning_hz.tolist()
        assert notes.pitch_midi == pytest.approx(KEYS * 2, abs=1e-3)
    samples, rate = soundfile.read("again/sunk.sonified.wav")
    for second, hz in (0, 440), (6, 428):
        assert np.abs(np.fft.rfft(samples[second * rate :][:rate])).argmax() == hz


def test_a_given_tuning_keeps_keys_as_keys_and_hz_as_hz(command):
    labels("keys.notes.csv", "pitch", [69])
    labels("hz.notes.csv", "frequency", [415])
    command("convert", "keys.notes.csv", "hz.notes.csv", "--tuning", 415, "--format", "mirex", "-o", "out")
    assert Path("out/keys.notes.txt").read_text() == Path("out/hz.notes.txt").read_text()
    assert np.loadtxt("out/hz.notes.txt")[2] == pytest.approx(415)


def test_an_earlier_results_tuning_is_never_taken_for_the_next(command):
    recording(440)
    Path("take.tuning.csv").write_text("time,tuning_hz\n0,415\n")
    refused = command("transcribe", "take.wav", "--format", "csv")
    assert refused.status == 1 and "take.tuning.csv exists" in refused.errors[0]
    transcribed(command, "--format", "csv", "--overwrite")
    assert not Path("take.tuning.csv").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,tuning_hz\n0,415\n9,41.5\n", "line 3.*not 41.5"),
        ("415\n", "needs the heading"),
        ("time,tuning_hz\nO,415\n9,420\n", "line 2"),
    ],
)
def test_a_slip_in_a_table_of_tunings_is_named(tmp_path, text, cause):
    labels(tmp_path / "take.notes.csv", "pitch", KEYS)
    (tmp_path / "take.tuning.csv").write_text(text)
    with pytest.raises(notewright.NotewrightError, match=f"take.tuning.csv.*{cause}"):
        notewright.read_notes(tmp_path / "take.notes.csv")


def test_training_takes_the_pitches_that_sound(command):
    recording()
    labels("take.notes.csv", "pitch", KEYS)
    [plain] = FolderCorpus(Path()).recordings("train")
    fingerprint = plain.fingerprint()
    Path("take.tuning.csv").write_text("time,tuning_hz\n0,415.3\n")
    [tuned] = FolderCorpus(Path()).recordings("train")
    assert tuned.labels().notes.pitch_midi == pytest.approx(np.subtract(KEYS, 1), abs=0.01)
    assert tuned.fingerprint() != fingerprint


@pytest.mark.parametrize(
    ("hz", "advice"), [(429, "too high, give --tuning 454.5"), (453, "too low, give --tuning 427.6")]
)
def test_near_a_quarter_tone_the_other_reading_is_named(hz, advice):
    [line] = model_remarks(Transcription(Notes(), tuning_hz=hz), None)
    assert line.endswith(advice)


def test_a_moving_tuning_is_described():
    [line] = model_remarks(Transcription(sinking()), None)
    assert line.startswith("the tuning moves from A = 440 Hz to 420 Hz by 0:10")


def test_the_echo_filter_says_what_it_took_and_can_be_switched_off(command):
    recording(440, delay_s=0.31)
    said = transcribed(command, "--format", "csv")
    assert "echo" not in transcribed(command, "--format", "csv", "--keep-echoes", "-o", "all")
    count = len(notewright.read_notes("all/take.notes.csv")) - len(notewright.read_notes("take.notes.csv"))
    assert f"left out {count} notes as echoes; to keep all notes, give --keep-echoes" in said
    with pytest.warns(UserWarning, match=f"left out {count} notes as echoes.*drop_echoes=False"):
        notewright.transcribe("take.wav", threads=1)
