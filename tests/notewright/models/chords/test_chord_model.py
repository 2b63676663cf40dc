import numpy as np
import pytest
import soundfile
import torch

import notewright
from notewright.audio import Audio
from notewright.cli import main
from notewright.engines.loading import load_torch_model, load_transcriber
from notewright.formats.chord_tables import read_chords
from notewright.types import midi_to_hz

RATE = 22_050
PROGRESSION = {
    "C:maj": (36, 55, 60, 64),
    "A:min": (33, 57, 60, 64),
    "G:7": (43, 53, 59, 62),
    "F:maj": (41, 57, 60, 65),
}


def strummed(sharp=0.0):
    """Two seconds of each chord, struck twice a second, and then two of silence."""
    time_s = np.arange(RATE // 2) / RATE
    partials = [(n, np.exp(-time_s * (1 + n)) / n) for n in range(1, 7)]
    strokes = [
        sum(
            np.sin(2 * np.pi * midi_to_hz(key + sharp) * n * time_s) * level
            for key in keys
            for n, level in partials
        )
        for keys in PROGRESSION.values()
    ]
    return np.append(np.repeat(strokes, 4, axis=0).ravel() / 10, np.zeros(2 * RATE))


@pytest.mark.parametrize("model", ["chords", "nmp"])
def test_the_command_writes_chords_on_the_beats_whatever_the_model(tmp_path, model):
    soundfile.write(path := tmp_path / "take.wav", strummed(), RATE)
    flags = ["--model", model, "--format", "chords", "--tempo", "120", "--threads", "1"]
    assert main(["transcribe", str(path), "-o", str(tmp_path), *flags]) == 0
    chords = read_chords(tmp_path / "take.chords.csv")
    assert [(chord.onset_s, chord.label) for chord in chords] == list(
        zip(range(0, 10, 2), [*PROGRESSION, "N"], strict=True)
    )


def test_a_given_tuning_names_the_chords_as_they_were_fingered():
    result = notewright.transcribe(strummed(-1), RATE, "chords", tuning_hz=415.3, threads=1)
    assert [chord.label for chord in result.chords] == [*PROGRESSION, "N"]
    assert result.chords[3].onset_s == pytest.approx(6, abs=0.15)


def test_chords_are_found_only_when_asked_for():
    assert notewright.transcribe(np.zeros(RATE), RATE, threads=1).chords is None
    assert [
        each.label for each in notewright.transcribe(np.zeros(RATE), RATE, chords=True, threads=1).chords
    ] == ["N"]


def test_the_export_agrees_with_torch():
    audio, model = Audio.from_array(strummed(), RATE), load_torch_model("chords")
    with torch.no_grad():
        wanted, found = model.activations(audio), load_transcriber("chords", threads=1).activations(audio)
    assert np.abs(wanted["triad"] - found["triad"]).max() < 0.02
