import pickle
import sys

import mido
import numpy as np
import pytest

from datamodules.corpora.registry import open_corpus
from datamodules.generated.rendered import SamplerCorpus, SoundFontCorpus, soundfonts
from notewright.errors import NotewrightError
from notewright.types import hz_to_midi, midi_to_hz

RATE = 22_050


def assert_labels_are_heard(recording):
    samples, labels = recording.audio().samples(RATE), recording.labels()
    assert len(labels.notes) and 0.1 < np.abs(samples).max() <= 1
    before = samples[: max(0, round((labels.notes.onset_s[0] - 0.04) * RATE))]
    assert np.abs(before).max(initial=0) < 0.1 * np.abs(samples).max()  # A swell may have begun.
    note = max(labels.notes, key=lambda note: note.offset_s - note.onset_s)
    held = samples[round(note.onset_s * RATE) : round(note.offset_s * RATE)]
    power = np.abs(np.fft.rfft(held * np.hanning(len(held)), 4 * RATE)) ** 2
    multiple = np.arange(len(power)) / 4 / midi_to_hz(note.pitch_midi)
    assert power[np.abs(multiple / np.maximum(np.rint(multiple), 1) - 1) < 0.04].sum() > 0.6 * power.sum()


@pytest.fixture
def small_fonts(tmp_path):
    try:
        soundfonts.fluidsynth()
    except NotewrightError:
        pytest.skip("FluidSynth is not installed")
    fonts = [path for path in soundfonts.find_soundfonts(soundfonts.SYSTEM_FOLDERS) if path.suffix == ".sf2"]
    if len(fonts) < 2:
        pytest.skip("needs two SoundFonts")
    for path in fonts:
        (tmp_path / path.name).symlink_to(path)
    return tmp_path


@pytest.mark.parametrize("sharp", [0.3, -12])
def test_sampled_music_sounds_as_labelled(library, sharp):
    folder = library("alto-sax", sharp=sharp, lead_s=0.05)
    for recording in SamplerCorpus(folder, 3, 4, textures={"solo": 1}).recordings("train"):
        assert_labels_are_heard(recording)


@pytest.mark.parametrize("texture", ["solo", "chorale", "duet", "band"])
def test_labels_have_no_overlapping_unisons_and_multipitch_follows_the_notes(library, texture):
    for name in "cello", "guitar":
        folder = library(name)
    for recording in SamplerCorpus(folder, 3, 3, textures={texture: 1}).recordings("train"):
        notes, moving = recording.labels().notes, recording.labels().multipitch
        for key in np.unique(np.rint(notes.pitch_midi)):
            same = np.rint(notes.pitch_midi) == key
            assert np.all(notes.onset_s[same][1:] >= notes.offset_s[same][:-1])
        if moving is not None:
            time_s, pitch = moving.time_s[:, None], hz_to_midi(moving.frequency_hz)[:, None]
            sounding = (notes.onset_s <= time_s + 1e-6) & (time_s <= notes.offset_s)
            assert np.mean(np.any(sounding & (np.abs(pitch - notes.pitch_midi) < 1), axis=1)) > 0.98


def test_whole_instruments_are_held_out(library):
    library("big-guitar"), library("small-guitar", keys=[52, 64])
    corpus = SamplerCorpus(library("piano"), count=30)
    assert {each.group for each in corpus.recordings("train")} == {"big-guitar", "piano"}
    assert {each.group for each in corpus.recordings("val")} == {"small-guitar"}


def test_a_recording_depends_on_its_seed_and_not_on_the_count(library):
    folder = library("piano")
    first, again, other = (
        SamplerCorpus(folder, count, 2, seed).recordings("train")[0]
        for count, seed in [(1, 0), (5, 0), (1, 1)]
    )
    assert first.fingerprint() == again.fingerprint() != other.fingerprint()
    assert first.labels().notes == pickle.loads(pickle.dumps(again)).labels().notes != other.labels().notes


def test_midi_files_are_played_without_their_drums(library, tmp_path):
    track = [
        mido.Message(kind, channel=channel, note=key, time=ticks)
        for channel, key in [(0, 60), (9, 50), (1, 67)]
        for kind, ticks in [("note_on", 0), ("note_off", 480)]
    ]
    mido.MidiFile(tracks=[track]).save(tmp_path / "tune.mid")
    (recording,) = SamplerCorpus(library("piano"), 1, 3, midi_folder=str(tmp_path)).recordings("train")
    notes = recording.labels().notes
    assert np.rint(notes.pitch_midi).tolist() == [60, 67]
    assert notes.onset_s == pytest.approx([0.2, 1.2])
    assert_labels_are_heard(recording)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": {"gitar": 1}}, "did you mean 'guitar'"),
        ({"textures": {"solo": 0}}, "at least one above 0"),
        ({"count": 0}, "count must be"),
        ({}, "no notes there"),
    ],
)
def test_mistakes_are_named(tmp_path, options, message):
    with pytest.raises(NotewrightError, match=message):
        open_corpus("isolated-notes", tmp_path, options).recordings("train")


def test_samples_that_are_all_misnamed_are_an_error(library):
    (recording,) = SamplerCorpus(library("piano", sharp=3), 1, 2).recordings("train")
    with pytest.raises(NotewrightError, match="piano: no note sounds at the pitch"):
        recording.labels()


def test_a_missing_fluidsynth_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fluidsynth", None)
    (tmp_path / "font.sf2").touch()
    with pytest.raises(NotewrightError, match=r"notewright\[render\]"):
        SoundFontCorpus(tmp_path).recordings("train")


def test_soundfonts_sound_as_labelled_and_one_is_held_out(small_fonts):
    corpus = SoundFontCorpus(small_fonts, 4, 4, families={"winds": 1, "brass": 1}, textures={"solo": 1})
    train, val = corpus.recordings("train"), corpus.recordings("val")
    assert {each.group for each in train}.isdisjoint(each.group for each in val)
    for recording in train + val:
        assert_labels_are_heard(recording)


def test_a_soundfont_recording_does_not_depend_on_what_was_played_before(small_fonts):
    recordings = SoundFontCorpus(small_fonts, 4, 2).recordings("train")
    forwards = [each.audio().samples(RATE) for each in recordings]
    backwards = [each.audio().samples(RATE) for each in reversed(recordings)]
    assert np.array_equal(forwards, backwards[::-1])
