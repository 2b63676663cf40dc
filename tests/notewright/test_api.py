"""Every bundled model on people's files. Results are compared with the model's own on the clean file."""

import functools

import numpy as np
import pytest

import notewright
from notewright import Meter, NotewrightError
from notewright.engines.loading import bundled_names
from notewright.formats.labels import read_notes
from notewright.metrics.notes import note_f1

METER = Meter(120, first_downbeat_s=0.5)
# One of each kind. The reader's own tests show that the other cases give the same samples as these.
CASES = ("8 bits", "vbr mp3", "video", "8000 Hz", "opposite phase", "very quiet", "clipped", "dc offset")

load = functools.cache(notewright.load_transcriber)
every_model = pytest.mark.parametrize("name", bundled_names())
every_note_model = pytest.mark.parametrize(
    "name", [name for name in bundled_names() if name not in ("beats", "chords")]
)


@pytest.fixture(scope="module")
def notes_of(saved_take):
    return functools.cache(
        lambda name, case: notewright.transcribe(saved_take(case), model=load(name), meter=METER).notes
    )


@every_note_model
def test_the_clean_file_has_the_sung_pitches(name, notes_of):
    assert len({57, 60, 64, 62} & set(np.rint(notes_of(name, "clean").pitch_midi))) >= 3


@every_note_model
@pytest.mark.parametrize("case", CASES)
def test_a_file_gives_the_notes_of_the_clean_one(name, case, notes_of):
    # Where the sound itself was changed, one note in four may differ.
    needed = 1 if case in ("opposite phase", "dc offset") else 0.75
    assert note_f1(notes_of(name, "clean"), notes_of(name, case), "onset_pitch") >= needed


@every_model
@pytest.mark.parametrize(
    "samples", [np.zeros(32000), np.zeros(0), np.sin(np.arange(80) / 5)], ids=["silence", "nothing", "5 ms"]
)
def test_silence_and_next_to_nothing_give_an_empty_result(name, samples, tmp_path):
    result = notewright.transcribe(samples, 16000, load(name), meter=METER)
    assert result.f0 is None or not result.f0.frequency_hz.any()
    notewright.write_midi(tmp_path / "take.mid", result.notes)
    assert len(read_notes(tmp_path / "take.mid")) == 0


def test_an_array_gives_the_notes_of_its_file(sung_phrase, saved_take):
    assert (
        notewright.transcribe(sung_phrase(), 44100).notes
        == notewright.transcribe(str(saved_take("clean"))).notes
    )


def test_decoder_settings_apply_to_one_call_only(saved_take, notes_of):
    path, clean = saved_take("clean"), notes_of("nmp", "clean")
    assert len(notewright.transcribe(path, model=load("nmp"), minimum_note_length_ms=5000).notes) == 0
    assert notewright.transcribe(path, model=load("nmp")).notes == clean
    with pytest.raises(NotewrightError, match="did you mean 'onset_threshold'"):
        notewright.transcribe(path, model=load("nmp"), onset_treshold=0.5)


def test_the_sample_rate_goes_with_arrays_only(saved_take):
    with pytest.raises(NotewrightError, match="needs its sample_rate"):
        notewright.transcribe(np.zeros(100))
    with pytest.raises(NotewrightError, match="leave sample_rate out"):
        notewright.transcribe(saved_take("clean"), 44100)
