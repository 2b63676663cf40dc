"""Each mirdata corpus against mirdata's own sample of it."""

import pickle
import shutil

import numpy as np
import pytest
import soundfile

from datamodules.corpora.mirdata.dali import vocano_split
from datamodules.corpora.mirdata.indexed import mirdata_module
from datamodules.corpora.mirdata.rwc import semitones_above_voice
from datamodules.corpora.registry import corpus_class, open_corpus
from notewright.formats.labels import read_labels
from notewright.types import hz_to_midi


@pytest.fixture
def sample(real_data, tmp_path):
    def recordings(name, **options):
        loader = corpus_class(name).loader
        if not (tmp_path / name).exists():
            shutil.copytree(real_data / "layouts" / loader, tmp_path / name, copy_function=shutil.copyfile)
            (tmp_path / name).chmod(0o755)
        corpus = open_corpus(name, tmp_path, options)
        index = corpus.dataset()._index_data.filename
        shutil.copyfile(
            real_data / "layouts/indexes" / index.replace(".json", "_sample.json"), corpus.folder / index
        )
        found = [each for split in ("train", "val", "test") for each in corpus.recordings(split)]
        return pickle.loads(pickle.dumps(found))

    return recordings


def first_note(recording):
    note = recording.labels().notes[0]
    return pytest.approx((note.onset_s, note.offset_s, note.pitch_midi), abs=1e-3)


def test_guitarset_agrees_with_the_jams_reader(sample):
    (recording,) = sample("guitarset")
    labels, direct = recording.labels(), read_labels(recording.label_paths)
    assert recording.group == "BN3-119-G"
    assert len(labels.notes) > 0 and labels.notes == direct.notes
    assert set(labels.multipitch.frequency_hz) <= set(direct.multipitch.frequency_hz)
    assert len(labels.multipitch.time_s) > 0.8 * len(direct.multipitch.time_s)


def test_maestro_agrees_with_mirdata_and_the_pedal_lengthens_notes(sample):
    (pedalled,), (plain,) = sample("maestro"), sample("maestro", sustain_pedal=False)
    notes = plain.labels().notes
    expected = mirdata_module("maestro").io.load_notes_from_midi(str(plain.label_paths[0]))
    np.testing.assert_allclose(notes.onset_s, np.sort(expected.intervals[:, 0]), atol=1e-6)
    np.testing.assert_allclose(np.sort(notes.offset_s), np.sort(expected.intervals[:, 1]), atol=1e-6)
    longer = pedalled.labels().notes.offset_s - notes.offset_s
    assert longer.min() >= 0 and longer.mean() > 0.1
    assert pedalled.fingerprint() != plain.fingerprint()


def test_slakh_has_no_drums(sample):
    stems = sample("slakh")
    assert [each.name[-3:] for each in stems] == [
        "S00",
        "S02",
        "S03",
        "S04",
        "S05",
        "S07",
        "S08",
        "S09",
        "S10",
    ]
    assert len(stems[0].labels().notes) > 100


def test_a_mix_of_slakh_has_the_pitches_of_the_song_that_was_rendered(sample):
    (mix,) = sample("slakh", mixes=True)
    notes, source = mix.labels().notes, read_labels([mix.path.with_name("all_src.mid")]).notes
    assert set(notes.part) == {"guitar", "keys", "other", "bass", "drums"}
    for note in (note for note in notes if note.part == "bass"):
        written = source.pitch_midi[abs(source.onset_s - note.onset_s) < 0.01]
        # Slakh raised the notes below B1 by an octave before it rendered them.
        assert note.pitch_midi in written + 12 * (written < 35)


def test_ikala(sample):
    (recording,) = sample("ikala")
    assert first_note(recording) == (1.3526, 1.7415, hz_to_midi(234.328))
    np.testing.assert_allclose(recording.labels().f0.time_s, [0.016, 0.048])
    voice = soundfile.read(recording.path)[0][:, 1]
    np.testing.assert_allclose(recording.audio("voice").samples(44100), voice, atol=1e-3)


def test_medleydb_pitch(sample):
    (recording,) = sample("medleydb-pitch", singers_only=True)
    assert recording.labels().f0.frequency_hz.tolist() == [0, 191.877]
    assert len(recording.labels().notes) == 2


def test_phenicx_mixes_the_players_of_a_section(sample):
    violins = next(each for each in sample("phenicx") if each.name == "beethoven-violin")
    assert first_note(violins) == (4.2841, 5.2713, 57)
    players = [soundfile.read(path)[0] for path in violins.files["mix"]]
    assert len(players) == 4
    np.testing.assert_allclose(violins.audio().samples(44100), np.mean(players, axis=0), atol=1e-3)


def test_vocadito_has_two_annotators(sample):
    (first,), (second,) = sample("vocadito"), sample("vocadito", annotator=2)
    assert first.labels().notes != second.labels().notes
    f0 = first.labels().f0
    for note in first.labels().notes:
        inside = f0.frequency_hz[
            (f0.time_s > note.onset_s) & (f0.time_s < note.offset_s) & (f0.frequency_hz > 0)
        ]
        assert abs(np.median(hz_to_midi(inside)) - note.pitch_midi) < 1


def test_tonas_s_notes_agree_with_its_corrected_f0(sample):
    (recording,) = sample("tonas")
    assert first_note(recording) == (0.2167, 0.65, 66.43)
    assert first_note(recording) == (0.2167, 0.65, hz_to_midi(379.299))
    assert recording.labels().f0.frequency_hz.tolist() == [0, 379.299, 379.299, 379.299]
    assert recording.group == "Antonio Mairena"


def test_dali(sample, dali_package):
    (recording,) = sample("dali")
    assert first_note(recording) == (24.125, 24.273, 85)


def test_rwc_2_s_melodies_fit_a_voice(real_data, put, parts, tmp_path):
    shutil.copytree(
        real_data / "layouts/rwc-2", tmp_path / "rwc-popular/labels", copy_function=shutil.copyfile
    )
    for number in 1, 2, 30, 73:
        put(f"rwc-popular/RWC-P/RWC_P{number:03}.wav")
    songs = {name: each for part in parts("rwc-popular").values() for name, each in part.items()}
    labels = {name[-3:]: each.labels() for name, each in songs.items()}
    medians = {name: np.median(each.notes.pitch_midi) for name, each in labels.items()}
    assert medians == {"001": 58, "002": 65, "030": 53, "073": 55}
    assert len(labels["073"].notes) == 239
    assert all(len(each.score.notes()) > 0.99 * len(each.notes) for each in labels.values())
    assert labels["073"].score.meter.beats_s == tuple(labels["073"].beats.time_s)
    assert labels["001"].score.meter.tempo_bpm == pytest.approx(135, abs=0.01)
    assert songs["RWC_P001"].group == songs["RWC_P073"].group == "Kazuo Nishi"


def test_rwc_s_octaves_are_those_measured_against_its_f0_labels(real_data):
    measured = np.loadtxt(
        real_data / "layouts/rwc-2/semitones-above-voice.csv", int, delimiter=",", skiprows=1
    )
    assert [[song, semitones_above_voice(song)] for song in range(1, 101)] == measured.tolist()


def test_dali_s_vocano_songs_are_the_authors(real_data):
    for split, name in ("train", "train"), ("val", "valid"), ("test", "test"):
        songs = (real_data / f"layouts/dali-lists/{name}.txt").read_text().split()
        assert {vocano_split(song) for song in songs} == {split}
