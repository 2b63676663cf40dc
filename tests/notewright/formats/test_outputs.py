import json
import tracemalloc
from dataclasses import replace
from xml.etree import ElementTree

import mir_eval
import numpy as np
import pytest
import soundfile

from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.formats import plots
from notewright.formats.labels import read_f0, read_notes
from notewright.formats.outputs import FORMATS, OutputOptions, write_outputs
from notewright.formats.sonification import sonify
from notewright.types import Labels, Note, Notes, PitchTrack, Transcription

NOTES = Notes([Note(0.5, 1.0, 57.25, 80), Note(1.0, 1.5, 69, 100, (1.0,))])
OPTIONS = OutputOptions(sonification_sample_rate=8000)


def activations(frames):
    contour = np.zeros((frames, 264), np.float32)
    contour[:, 3 * (69 - 21) + 1] = 0.9
    return {"time_s": np.arange(frames) / 100, "contour": contour}


@pytest.fixture
def result():
    time_s = np.arange(300) / 100
    f0 = PitchTrack(time_s, np.where((time_s >= 1) & (time_s < 2), 330.0, 0), np.full(300, 0.75))
    return Transcription(NOTES, f0, activations=activations(300), chords=())


@pytest.fixture
def audio(sung_phrase):
    return Audio.from_array(sung_phrase(8000), 8000)


def loudest_hz(samples, rate=8000):
    return np.argmax(np.abs(np.fft.rfft(samples, 4 * rate))) / 4


def test_every_format_reads_back(result, audio, tmp_path):
    written = write_outputs(result, audio, tmp_path / "take.1", FORMATS, OPTIONS)
    assert sorted(written) == sorted(tmp_path.iterdir())
    files = {path.name.removeprefix("take.1."): path for path in written}

    assert (
        files["notes.csv"].read_text().startswith("onset,offset,pitch,velocity\n0.500000,1.000000,57.25,80\n")
    )
    assert files["f0.csv"].read_text().startswith("time,frequency,confidence\n0.000000,0,0.7500\n")
    for name in "notes.csv", "jams", "mid":
        notes = read_notes(files[name])
        assert np.allclose([notes.onset_s, notes.offset_s], [NOTES.onset_s, NOTES.offset_s])
        assert notes.pitch_midi[0] == (57 if name == "mid" else 57.25)
    for name in "f0.csv", "jams":
        assert np.array_equal(read_f0(files[name]).frequency_hz, result.f0.frequency_hz)
    rows = np.loadtxt(files["multipitch.csv"], delimiter=",", skiprows=1)
    assert np.allclose(rows, [(frame / 100, 440, 0.9) for frame in range(300)])
    with np.load(files["npz"], allow_pickle=False) as archive:
        assert all(np.array_equal(archive[name], values) for name, values in result.activations.items())
    assert soundfile.info(files["sonified.wav"]).duration == 3
    assert files["png"].read_bytes().startswith(b"\x89PNG")
    assert [step.text for step in ElementTree.parse(files["musicxml"]).iter("step")] == ["A", "A"]


def test_mirex_files_load_in_mir_eval_and_read_back(result, audio, tmp_path):
    # 55 and 110 Hz would pass for MIDI numbers, but for the remark that heads the file.
    bass = Notes([Note(0.5, 1.0, 33), Note(1.0, 1.5, 45)])
    notes_path, f0_path = write_outputs(replace(result, notes=bass), audio, tmp_path / "take", ["mirex"])
    intervals, hz = mir_eval.io.load_valued_intervals(notes_path)
    assert (intervals.tolist(), hz.tolist()) == ([[0.5, 1], [1, 1.5]], [55, 110])
    assert np.allclose(mir_eval.io.load_time_series(f0_path), [result.f0.time_s, result.f0.frequency_hz])
    assert read_notes(notes_path) == bass
    assert np.array_equal(read_f0(f0_path).frequency_hz, result.f0.frequency_hz)


def test_an_empty_result_is_valid_in_every_format(tmp_path):
    empty = Transcription(
        Notes(), PitchTrack(np.zeros(0), np.zeros(0)), activations=activations(0), chords=()
    )
    written = write_outputs(empty, Audio.from_array(np.zeros(40), 8000), tmp_path / "take", FORMATS, OPTIONS)
    assert len(written) == len(FORMATS) + 2
    assert all(
        len(read_notes(tmp_path / f"take.{name}")) == 0 for name in ("mid", "notes.csv", "notes.txt", "jams")
    )
    assert soundfile.info(tmp_path / "take.sonified.wav").frames == 40


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_file_name_stays_text(result, audio, tmp_path):
    name = '=1 <b>&" $\\bad{$ 歌\x07\udce9'
    write_outputs(result, audio, tmp_path / name, ["png", "wav", "jams", "musicxml"], OPTIONS)
    shown = '=1 <b>&" $\\bad{$ 歌\\x07\\udce9'
    assert json.loads((tmp_path / f"{name}.jams").read_text())["file_metadata"]["title"] == shown
    assert shown in ElementTree.parse(tmp_path / f"{name}.musicxml").getroot().itertext()


@pytest.mark.parametrize(("name", "cause"), [("mid", "did you mean 'midi'"), ("multipitch", "contours")])
def test_an_impossible_format_is_refused_before_anything_is_written(audio, tmp_path, name, cause):
    with pytest.raises(NotewrightError, match=cause):
        write_outputs(Transcription(NOTES), audio, tmp_path / "take", ["csv", name])
    assert not list(tmp_path.iterdir())


def test_the_sonification_plays_the_f0_or_else_the_notes_with_their_bends(result):
    line = np.concatenate(list(sonify(result, 8000, 3)))
    assert loudest_hz(line) == 330
    assert not line[:7900].any() and not line[16100:].any()
    notes = np.concatenate(list(sonify(replace(result, f0=None), 8000, 3)))
    assert loudest_hz(notes[4000:8000]) == pytest.approx(223.2, abs=0.3)
    assert loudest_hz(notes[8000:12000]) == pytest.approx(466.2, abs=0.3)
    assert not notes[:4000].any() and not notes[12000:].any()


def test_notes_are_played_and_drawn_at_their_tuning(audio):
    result = Transcription(Notes([Note(0, 1, 69)]), tuning_hz=415.3)
    assert loudest_hz(np.concatenate(list(sonify(result, 8000, 1)))) == pytest.approx(415.3, abs=0.3)
    (box,) = plots.plot_transcription(result, audio).axes[0].collections[0].get_paths()
    assert box.vertices[:4, 1].mean() == pytest.approx(68, abs=0.01)


def test_a_long_chord_neither_clips_nor_clicks():
    chord = Transcription(Notes(Note(0.1, 9.9, pitch, 127) for pitch in range(30, 42)))
    samples = np.concatenate(list(sonify(chord, 8000, 10)))
    assert 0.2 < np.abs(samples).max() <= 0.8
    assert np.abs(np.diff(samples, 2)).max() < 0.02


def test_the_plot_puts_sound_notes_and_labels_on_the_same_axes(result, audio):
    (axes,) = plots.plot_transcription(result, audio, Labels(NOTES, result.f0), span_s=(1.45, 3)).axes
    assert {text.get_text() for text in axes.get_legend().texts} == {
        "notes",
        "f0",
        "reference notes",
        "reference f0",
    }
    decibels, (left, right, bottom, top) = axes.images[0].get_array(), axes.images[0].get_extent()
    pitches, times = np.linspace(bottom, top, len(decibels)), np.linspace(left, right, decibels.shape[1])
    sounding = times[decibels[np.argmin(abs(pitches - 62))] > -8]
    assert (sounding[0], sounding[-1]) == pytest.approx((2.0, 2.7), abs=0.03)


@pytest.mark.parametrize("name", ["wav", "npz", "multipitch"])
def test_writing_needs_little_memory_beyond_the_result(name, tmp_path):
    long = Transcription(Notes(Note(t, t + 0.1, 60) for t in range(600)), activations=activations(60_000))
    long.activations["contour"][100:] = 0
    audio = Audio.from_array(np.broadcast_to(np.float32(0), 600 * 8000), 8000)
    tracemalloc.start()
    write_outputs(long, audio, tmp_path / "take", [name], OPTIONS)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < (40e6 if name == "npz" else 5e6)


def test_a_long_recording_gets_no_more_columns(monkeypatch):
    monkeypatch.setattr(plots, "_MOST_COLUMNS", 50)
    figure = plots.plot_transcription(Transcription(NOTES), Audio.from_array(np.zeros(30 * 8000), 8000))
    assert figure.axes[0].images[0].get_array().shape[1] <= 52
