"""`mirdata:NAME`, on made-up files in the loaders' layouts and on mirdata's own samples."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from datamodules.beats import BeatData
from datamodules.corpora.command import main
from datamodules.corpora.mirdata.conversion import to_beats, to_f0, to_multipitch, to_notes
from datamodules.corpora.mirdata.indexed import loader_names, mirdata_module
from datamodules.corpora.registry import open_corpus
from datamodules.nmp import NmpData
from notewright.errors import NotewrightError
from notewright.types import Chord, Note

KINDS = {
    "beats": """ballroom beatles brid candombe compmusic_carnatic_rhythm compmusic_carnatic_varnam
        compmusic_hindustani_rhythm cuidado groove_midi gtzan_genre guitarset hainsworth jtd rwc_classical
        rwc_jazz rwc_popular simac""",
    "chords": "beatles billboard guitarset queen rwc_popular",
    "f0": """cante100 compmusic_iamms compmusic_raga dagstuhl_choirset ikala mdb_stem_synth medleydb_melody
        medleydb_pitch orchset saraga_carnatic saraga_hindustani scms tonas vocadito""",
    "multipitch": "guitarset",
    "notes": """cante100 dagstuhl_choirset dali egfxset filosax guitarset ikala jtd maestro medleydb_pitch
        phenicx_anechoic slakh tonas vocadito""",
}


def test_every_loader_offers_its_kinds_of_label_or_says_why_not(tmp_path):
    for name in loader_names():
        expected = {kind for kind, names in KINDS.items() if name in names.split()}
        try:
            assert set(open_corpus(f"mirdata:{name}", tmp_path).chooser.candidates.values()) == expected, name
        except NotewrightError as error:
            assert "needs a further package" in str(error) or (not expected and "has no" in str(error)), name


@pytest.fixture
def put_corpus(put, tmp_path):
    """Write an index and its files. A track maps each key to None, to a path of audio, or to (path, text)."""

    def write(name, tracks):
        entries = {}
        for track, files in tracks.items():
            files = {
                key: (each, None) if isinstance(each, str | None) else each for key, each in files.items()
            }
            entries[track] = {key: [path, None] for key, (path, _) in files.items()}
            for path, text in files.values():
                if path:
                    put(f"{name}/{path}", text)
        filename = mirdata_module(name).Dataset()._index_data.filename
        put(f"{name}/{filename}", json.dumps({"version": "1", "tracks": entries}))

    return write


@pytest.fixture
def vocadito(put_corpus, put):
    """Twenty clips by ten singers."""
    labels = {"f0": ("f0.csv", "0,0\n0.01,440\n"), "lyrics": None}
    labels |= {"notesA1": ("a1.csv", "0,440,1\n1,440,1\n"), "notesA2": ("a2.csv", "0,220,1\n1,220,1\n")}
    put_corpus("vocadito", {str(n): labels | {"audio": f"{n}.wav"} for n in range(20)})
    rows = "".join(f"{n},S{n // 2},50,{'English' if n % 2 else 'Tagalog'}\n" for n in range(20))
    return put("vocadito/vocadito_metadata.csv", "track_id,singer_id,average_pitch,language\n" + rows)


def test_the_performer_is_the_group_unless_an_option_names_another(vocadito, parts):
    def sizes(**options):
        return [
            (len(part), len({each.group for each in part.values()}))
            for part in parts("mirdata:vocadito", **options).values()
        ]

    assert sizes() == [(16, 8), (2, 1), (2, 1)]
    assert sizes(group="language") == [(10, 1), (0, 0), (10, 1)]
    assert sizes(group="track_id") == [(16, 16), (2, 2), (2, 2)]
    assert sizes(group_pattern=r"(\d)$") == [(16, 8), (2, 1), (2, 1)]


def test_missing_metadata_is_reported(vocadito, parts, caplog):
    vocadito.unlink()
    assert (
        len(parts("mirdata:vocadito")["train"]) == 16 and "one singer_id may be in two splits" in caplog.text
    )


def test_the_annotation_is_the_first_of_each_kind_or_the_one_named(vocadito, parts):
    usual, named = (
        next(iter(parts("mirdata:vocadito", **options)["val"].values()))
        for options in ({}, {"annotation": "notes_a2"})
    )
    assert usual.labels().notes[0] == Note(0, 1, 69) and usual.labels().f0.frequency_hz.tolist() == [0, 440]
    assert named.labels().notes[0] == Note(0, 1, 57) and named.labels().f0 is None
    assert usual.fingerprint() != named.fingerprint()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("mirdata:vocadit", {}, "did you mean 'vocadito'"),
        ("orchset", {}, "did you mean 'mirdata:orchset'"),
        ("mirdata:orchset", {}, "--download mirdata:orchset"),
        ("mirdata:vocadito", {"annotation": "notes_a3"}, "did you mean 'notes_a2'"),
        ("mirdata:vocadito", {"annotation": ["notes_a1", "notes_a2"]}, "two of the kind notes"),
        ("mirdata:vocadito", {"audio": "mic"}, "has no audio 'mic'; choose from audio"),
        ("mirdata:vocadito", {"group": "singr_id"}, "did you mean 'singer_id'"),
        ("mirdata:vocadito", {"group": "f0"}, "cannot be the group"),
        ("mirdata:vocadito", {"group_pattern": "("}, "no regular expression"),
        ("mirdata:vocadito", {"group_pattern": "x"}, "is not in the id 0"),
        ("mirdata:vocadito", {"multitracks": True}, "has no multitracks"),
        ("mirdata:vocadito", {"version": 2.0}, "did you mean '1.0'"),
    ],
)
def test_a_wrong_name_or_option_is_explained(vocadito, parts, name, options, message):
    with pytest.raises(NotewrightError, match=message):
        parts(name, **options)


def test_beats_and_chords_are_read_and_a_damaged_file_is_named(put_corpus, parts, tmp_path):
    common = {"keys": None, "sections": ("s.lab", ""), "chords": ("c.lab", "0.0 1.001 N\n1.0 2.0 A:min7\n")}
    beats = {"a": ("a.txt", "0.5\t4\n1.0\t1\n1.5\t2\n"), "b": None, "c": ("c.txt", "soon\t1\nlater\t2\n")}
    put_corpus(
        "beatles", {name: common | {"audio": f"{name}.flac", "beat": each} for name, each in beats.items()}
    )
    found = {name: each for part in parts("mirdata:beatles").values() for name, each in part.items()}
    assert found["a"].labels().beats.place.tolist() == [4, 1, 2] and found["b"].labels().beats is None
    assert found["b"].labels().chords == (Chord(0, 1.001, "N"), Chord(1.001, 2, "A:min7"))
    with pytest.raises(NotewrightError, match=r"c\.txt: damaged"):
        found["c"].labels()
    corpus = open_corpus("mirdata:beatles", tmp_path, {"annotation": "beats"})
    corpus.recordings("train")
    assert corpus.remark() == "audio, beats; split by track_id; 1 left out as without labels"


def test_a_task_leaves_out_and_names_the_tracks_without_its_labels(put_corpus, tmp_path, monkeypatch):
    common = {"keys": None, "sections": ("s.lab", ""), "chords": ("c.lab", "0.0 1.0 N\n1.0 2.0 A:min7\n")}
    beats = {"a": ("a.txt", "0.5\t4\n1.0\t1\n1.5\t2\n"), "b": None}
    put_corpus(
        "beatles", {name: common | {"audio": f"{name}.flac", "beat": each} for name, each in beats.items()}
    )
    monkeypatch.setattr("datamodules.base.rank_zero_info", (said := []).append)
    data = BeatData(test=[{"corpus": "mirdata:beatles", "split": "all"}], root=tmp_path)
    data.setup("test")
    assert [cached.recording.name for _, cached in data.mixtures["test"].items()] == ["a"]
    assert said[-1] == "beatles: left out, with no beats or score labels: b"
    with pytest.raises(NotewrightError, match="beatles: no recording in test has notes or f0"):
        NmpData(test=data.entries["test"], root=tmp_path).setup("test")


def test_the_list_of_corpora_has_the_loaders_whose_folders_are_there(put_corpus, put, tmp_path, capsys):
    put_corpus("brid", {"a": {"audio": "a.wav", "beats": ("a.beats", "1\t1\n"), "tempo": None}})
    put("irmas/a.wav")
    assert main(["--root", str(tmp_path)]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[-2] == "mirdata:brid present 1/0/0" and lines[-1].startswith("mirdata:irmas unusable")


def test_a_published_test_split_is_kept_and_validation_comes_from_the_rest(put_corpus, parts):
    strokes = dict.fromkeys(["onsets_d", "onsets_rb", "onsets_rt"]) | {"onsets_b": ("b.onsets", "0.1\n0.5\n")}
    folders = {"a": "train", "b": "train", "c": "train", "d": "held", "e": "held"}
    put_corpus(
        "four_way_tabla", {name: strokes | {"audio": f"{each}/{name}.wav"} for name, each in folders.items()}
    )
    found = parts("mirdata:four_way_tabla", annotation="onsets_b")
    assert (len(found["train"]), len(found["val"]), list(found["test"])) == (2, 1, ["d", "e"])


def test_filosax_s_own_notes_are_read_and_its_backing_is_left_out(put_corpus, parts):
    notes = json.dumps({"notes": [{"a_start_time": 0.5, "a_end_time": 0.75, "midi_pitch": 58}]})
    unused = dict.fromkeys(["midi", "musicXML", "pdf"])
    labels = {"multitrack_01_sax_1": ("1.json", notes), "multitrack_01_bass_drums": None}
    put_corpus(
        "filosax",
        {name: unused | {"audio": f"{name}.wav", "annotation": each} for name, each in labels.items()},
    )
    [sax] = parts("mirdata:filosax")["train"].values()
    assert sax.group == "multitrack_01" and list(sax.labels().notes) == [Note(0.5, 0.75, 58)]


def test_the_units_that_an_annotation_states_are_followed():
    path, times = Path("labels"), np.array([0.0, 500.0, 1000.0])
    notes = SimpleNamespace(
        intervals=times[None, 1:], interval_unit="ms", pitches=np.array([440.0]), pitch_unit="hz"
    )
    notes.confidence, notes.confidence_unit = np.array([30.0]), "velocity"
    assert list(to_notes(path, notes)) == [Note(0.5, 1, 69, 30)]
    notes.confidence_unit = "energy"
    assert list(to_notes(path, notes)) == [Note(0.5, 1, 69)]
    f0 = SimpleNamespace(
        times=times, time_unit="ms", frequencies=np.array([0.0, 69, 57]), frequency_unit="midi"
    )
    f0.voicing, f0.frequency_list = np.array([0, 0.9, 0.2]), [[], [57.0, 69.0], [69.0]]
    assert to_f0(path, f0).frequency_hz.tolist() == [0, 440, 0]
    assert to_multipitch(path, f0).time_s.tolist() == [0.5, 0.5, 1]
    for unit, positions, places in [
        ("global_index", [1, 2, 3], [0, 0, 0]),
        ("bar_fraction", [0, 0.5, 0], [1, 2, 1]),
        ("global_fraction", [4, 4.5, 5], [1, 2, 1]),
    ]:
        beats = SimpleNamespace(times=times, time_unit="ms", positions=positions, position_unit=unit)
        assert to_beats(path, beats).place.tolist() == places
    notes.interval_unit = "ticks"
    with pytest.raises(NotewrightError, match="labels: its times are in ticks"):
        to_notes(path, notes)


@pytest.fixture
def sample(real_data, tmp_path, parts):
    def recordings(name, **options):
        if not (tmp_path / name).exists():
            shutil.copytree(real_data / "layouts" / name, tmp_path / name, copy_function=shutil.copyfile)
            (tmp_path / name).chmod(0o755)
            for index in (real_data / "layouts/indexes").glob(f"{name}_*"):
                shutil.copyfile(index, tmp_path / name / index.name)
        return [each for part in parts(f"mirdata:{name}", **options).values() for each in part.values()]

    return recordings


@pytest.mark.parametrize(
    ("name", "annotation", "kind", "group"),
    [
        ("orchset", "melody", "f0", "Beethoven"),
        ("mdb_stem_synth", "f0", "f0", "AClassicEducation"),
        ("dagstuhl_choirset", "f0_manual_lrx", "f0", "DCS_LI_QuartetB"),
        ("medleydb_melody", "melody2", "f0", "MusicDelta"),
        ("ballroom", "beats", "beats", "Media-105901"),
        ("beatles", "beats", "beats", "0111"),
    ],
)
def test_a_sample_agrees_with_mirdata(sample, name, annotation, kind, group):
    recording = sample(name)[0]
    dataset = mirdata_module(name).Dataset(str(recording.dataset.folder), "sample")
    dataset.index_path = str(recording.dataset.index_path)
    expected, found = getattr(dataset.track(recording.id), annotation), getattr(recording.labels(), kind)
    assert recording.group == group and recording.audio().measured_duration_s() > 0
    np.testing.assert_allclose(found.time_s, expected.times)
    if kind == "f0":
        np.testing.assert_allclose(found.frequency_hz, expected.frequencies * expected.voicing)
    else:
        assert found.place.tolist() == expected.positions.tolist()


@pytest.mark.parametrize("name", ["dagstuhl_choirset", "phenicx_anechoic"])
def test_a_multitrack_has_the_notes_of_its_tracks(sample, name):
    [mix] = sample(name, multitracks=True)
    assert set(mix.labels().notes) == {note for track in sample(name) for note in track.labels().notes}
    assert mix.audio().measured_duration_s() == pytest.approx(1)


def test_the_audio_is_the_one_named(sample):
    assert {each.files[0].stem[-3:] for each in sample("dagstuhl_choirset", audio="audio_lrx")} == {"LRX"}
    [mix], [voice] = sample("ikala"), sample("ikala", audio="vocal_audio")
    np.testing.assert_allclose(voice.audio().samples(8000), mix.audio("voice").samples(8000), atol=1e-4)


def test_tonas_is_not_tuned_twice(sample, parts):
    [recording] = sample("tonas")
    shutil.copyfile(recording.dataset.index_path, recording.dataset.folder / "tonas_index_1.0.json")
    assert recording.labels().notes == parts("tonas")["train"][recording.name].labels().notes
