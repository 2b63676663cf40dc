"""Bars and sheets from sound, with the bundled models."""

import re
from pathlib import Path
from xml.etree import ElementTree

import mido
import numpy as np
import pytest
import soundfile

import notewright
from notewright import Beats, Meter, NotewrightError
from notewright.formats.beat_tables import read_beats, write_beats
from notewright.types import midi_to_hz

RATE = 22050
SCALE = [60, 62, 64, 65, 67, 65, 64, 62]


def piano(onsets_s, offsets_s, pitches):
    time_s = np.arange(round((max(offsets_s) + 0.5) * RATE)) / RATE
    samples = np.zeros_like(time_s)
    for onset_s, offset_s, hz in zip(onsets_s, offsets_s, midi_to_hz(pitches), strict=True):
        span = slice(round(onset_s * RATE), round((offset_s + 0.1) * RATE))
        age_s = time_s[span] - time_s[span][0]
        envelope = np.minimum(age_s / 0.003, 1) * np.exp(-np.maximum(age_s - offset_s + onset_s, 0) / 0.015)
        for n in range(1, 9):
            samples[span] += (
                envelope * np.exp(-age_s * (0.7 + n / 2)) * np.sin(2 * np.pi * n * hz * age_s) / n**1.3
            )
    soundfile.write("take.wav", samples / 10, RATE)
    return "take.wav"


def scale_at_96():
    onsets_s = 0.9 + 0.625 * np.arange(8)
    return piano(onsets_s, onsets_s + 0.56, SCALE)


def midi(kind, path="take.mid"):
    track = mido.MidiFile(path).tracks[0]
    ticks = np.cumsum([message.time for message in track])
    return [each.copy(time=tick / 960) for each, tick in zip(track, ticks, strict=True) if each.type == kind]


def heads():
    return [
        note for note in ElementTree.parse("take.musicxml").iter("note") if note.find("pitch") is not None
    ]


@pytest.mark.parametrize("flags", ["--tempo 96 --first-downbeat 0.9", "--tempo auto"])
def test_midi_notes_are_on_whole_beats(command, flags):
    outcome = command("transcribe", scale_at_96(), *flags.split())
    assert [each.time for each in midi("note_on")] == pytest.approx(range(4, 12), abs=0.05)
    assert [each.tempo for each in midi("set_tempo")] == [625_000]
    lead_s = float(re.search(r"put the audio at (\S+) s", outcome.out)[1])
    assert lead_s == pytest.approx(4 * 0.625 - 0.9, abs=0.02)
    assert ("take.wav: 96 BPM in " in outcome.out) == ("auto" in flags)


@pytest.mark.parametrize(("word", "tempo"), [("half", 48), ("double", 192)])
def test_a_tracked_tempo_can_be_corrected(command, word, tempo):
    flags = "--tempo", word, "--time-signature", "3/4", "--first-downbeat", 0.9
    said = re.search(
        rf"{tempo} BPM in 3/4, first downbeat at (\S+) s", command("transcribe", scale_at_96(), *flags).out
    )
    assert float(said[1]) == pytest.approx(0.9, abs=0.02)


def test_triplets_are_one_line_of_triplet_eighths(command):
    onsets_s = 0.5 + np.arange(24) / 6
    take = piano(onsets_s, onsets_s + 0.15, [60, 64, 67] * 8)
    command("transcribe", take, "--tempo", 120, "--first-downbeat", 0.5, "--format", "musicxml")
    found = [(note.findtext("type"), note.findtext(".//actual-notes")) for note in heads()]
    assert found == [("eighth", "3")] * 24
    assert not any(note.find(tag) is not None for note in heads() for tag in ("tie", "chord", "staff"))


def test_a_pedalled_arpeggio_is_sixteen_eighths_without_ties(command):
    pitches = [48, 55, 60, 64, 67, 72, 67, 64, 43, 50, 55, 59, 62, 67, 62, 59]
    offsets_s = [2.3] * 3 + [2.05, 1.8] + [2.3] * 3 + [4.3] * 3 + [4.05, 3.8] + [4.3] * 3
    take = piano(0.3 + np.arange(16) / 4, offsets_s, pitches)
    command("transcribe", take, "--tempo", 120, "--first-downbeat", 0.3, "--format", "musicxml")
    assert [note.findtext("type") for note in heads() if note.find("chord") is None] == ["eighth"] * 16
    assert not any(note.find("tie") is not None for note in heads())


def test_given_beats_are_followed_and_written_back(command):
    beats = Beats(np.array([0.5, 1.0, 1.6, 2.3, 2.9, 3.4, 4.1, 5.0]), np.array([3, 1, 2, 3, 1, 2, 3, 1]))
    write_beats(Path("mine.csv"), beats)
    take = piano(beats.time_s, beats.time_s + 0.45, SCALE)
    outcome = command("transcribe", take, "--beats", "mine.csv", "--quantise", "--format", "midi,beats")
    assert "take.wav: about 100 BPM, changing, in 3/4, first downbeat at 1.00 s\n" in outcome.out
    assert [each.time for each in midi("note_on")] == list(range(2, 10))
    assert Path("take.beats.csv").read_text() == Path("mine.csv").read_text()

    result = notewright.transcribe(take, beats="mine.csv")
    assert result.meter == notewright.transcribe(take, beats=beats).meter
    notewright.write_midi("python.mid", result.notes, result.meter, quantise=True)
    assert Path("python.mid").read_bytes() == Path("take.mid").read_bytes()


def test_the_given_beats_are_never_overwritten(command):
    Path("take.beats.csv").write_text("1\n2\n3\n")
    outcome = command(
        "transcribe", scale_at_96(), "--beats", "take.beats.csv", "--format", "beats", "--overwrite"
    )
    assert "is one of the inputs" in outcome.errors[0]
    assert Path("take.beats.csv").read_text() == "1\n2\n3\n"


@pytest.mark.parametrize("model", ["nmp", "score"])
def test_music_too_short_for_a_pulse_still_gets_its_notes(command, model):
    take = piano([0.1], [1.1], [60])
    outcome = command("transcribe", take, "--model", model, "--quantise", "--format", "midi,beats,musicxml")
    assert (outcome.status, outcome.errors) == (0, [])
    assert outcome.out.startswith("take.wav: no pulse found")
    assert len(read_beats(Path("take.beats.csv"))) == 0
    assert midi("note_on")[0].note == 60 and heads()
    with pytest.warns(UserWarning, match="no pulse found"):
        assert notewright.transcribe(take, model=model, tempo="auto").meter is None


def test_the_tracker_as_the_model_writes_beats(command):
    assert (
        "take.wav: 8 beats -> take.beats.csv" in command("transcribe", scale_at_96(), "--model", "beats").out
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tempo": "fast"}, "auto, half, double"),
        ({"tempo": 90, "meter": Meter(90)}, "give it alone"),
        ({"beats": [1, 2, 3]}, "a file's path, or Beats"),
        ({"beats": Beats(np.array([2.0, 1.0]), np.zeros(2))}, "rising times"),
    ],
)
def test_mistakes_in_python_are_named(options, cause):
    with pytest.raises(NotewrightError, match=cause):
        notewright.transcribe(np.zeros(10), RATE, **options)


def test_a_model_that_suits_the_recording_better_is_named(command):
    soundfile.write("take.wav", 0.3 * np.sin(2 * np.pi * 2000 * np.arange(2 * RATE) / RATE), RATE)
    assert "--model nmp" in command("transcribe", "take.wav", "--model", "voice").out
