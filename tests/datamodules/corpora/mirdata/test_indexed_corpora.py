"""The mirdata corpora on small files in their layouts, and downloads from a server on loopback."""

import gzip
import hashlib
import json
import pickle
import subprocess
import sys
import threading
import zipfile
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest

from datamodules.corpora.command import main
from datamodules.corpora.mirdata.indexed import mirdata_module
from datamodules.corpora.registry import CORPORA, open_corpus
from notewright.errors import NotewrightError
from notewright.types import ScoreEvent, midi_to_hz


def index_text(tracks, version="1"):
    entries = {name: {key: [path, None] for key, path in paths.items()} for name, paths in tracks.items()}
    return json.dumps({"version": version, "tracks": entries})


@pytest.fixture
def put_index(put, tmp_path):
    def write(name, tracks, version="1"):
        filename = Path(open_corpus(name, tmp_path).dataset().index_path).name
        put(f"{name}/{filename}", index_text(tracks, version))

    return write


def test_mirdata_is_imported_on_use_and_leaves_logging_alone():
    check = """
import logging, sys
from datamodules.corpora.mirdata.indexed import mirdata_module
assert "mirdata" not in sys.modules
mirdata_module("tonas")
assert (logging.root.level, logging.root.handlers) == (logging.WARNING, [])
"""
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_guitarset_is_split_by_lead_sheet(put, put_index, parts):
    names = [
        f"{player}_{sheet}_comp" for player in ("00", "04") for sheet in ("BN3-154-E", "SS1-68-E", "SS2-88-F")
    ]
    unused = dict.fromkeys(["audio_hex_cln", "audio_hex", "audio_mix"])
    put_index("guitarset", {name: unused | {"audio_mic": f"{name}.wav", "jams": "a.jams"} for name in names})
    put("guitarset/a.jams", "{}")
    for name in names:
        put(f"guitarset/{name}.flac")
    found = parts("guitarset")
    assert [len({each.group for each in part.values()}) for part in found.values()] == [1, 1, 1]
    assert {name for part in found.values() for name in part} == set(names) - {"04_BN3-154-E_comp"}
    with pytest.raises(NotewrightError, match=r"a\.jams: damaged"):
        next(iter(found["test"].values())).labels()


def test_maestro_keeps_its_published_splits(put, put_midi, put_index, parts):
    pieces = {"a": ("train", 60), "b": ("train", 1000), "c": ("validation", 60), "d": ("test", 60)}
    metadata = [
        {"midi_filename": f"{n}.midi", "split": part, "duration": s} for n, (part, s) in pieces.items()
    ]
    put_index("maestro", {name: {"audio": f"{name}.wav", "midi": f"{name}.midi"} for name in pieces})
    put("maestro/maestro-v2.0.0.json", json.dumps(metadata))
    for name in pieces:
        put(f"maestro/{name}.flac")
        put_midi(f"maestro/{name}.midi", piano=60)
    found, plain = parts("maestro"), parts("maestro", sustain_pedal=False, max_duration_s=900)
    assert [list(part) for part in found.values()] == [["a", "b"], ["c"], ["d"]] and list(plain["train"]) == [
        "a"
    ]
    assert [each["test"]["d"].labels().notes[0].offset_s for each in (found, plain)] == [2, 1]


def test_slakh_leaves_out_drums_and_omitted_songs_and_can_be_balanced(put, put_midi, put_index, parts):
    stems = {"S00": "Piano", "S01": "Piano", "S02": "Bass", "S03": "Drums"}
    about = {stem: {"inst_class": kind, "is_drum": kind == "Drums"} for stem, kind in stems.items()}
    tracks = {}
    for song in "test/T1", "omitted/T2":
        put(f"slakh/redux/{song}/metadata.yaml", json.dumps({"stems": about}))
        put(f"slakh/redux/{song}/a.flac")
        for stem in stems:
            put_midi(f"slakh/redux/{song}/MIDI/{stem}.mid", part=60)
            files = {"audio": "a.flac", "midi": f"MIDI/{stem}.mid", "metadata": "metadata.yaml"}
            tracks[f"{song[-2:]}-{stem}"] = {key: f"redux/{song}/{path}" for key, path in files.items()}
    put_index("slakh", tracks, version="2100-redux")
    assert [list(part) for part in parts("slakh").values()] == [[], [], ["T1-S00", "T1-S01", "T1-S02"]]
    balanced = parts("slakh", per_instrument=1)["test"]
    assert len(balanced) == 2 and balanced["T1-S02"].labels().notes.pitch_midi == [48]
    assert parts("slakh", corrected=False)["test"]["T1-S02"].labels().notes.pitch_midi == [60]


@pytest.mark.parametrize(("name", "option"), [("slakh", "mixes"), ("mirdata:slakh", "multitracks")])
def test_a_mix_of_slakh_has_the_parts_of_its_rendered_stems(put, put_midi, parts, name, option):
    stems = {
        "S00": ("Guitar", 25, 64),
        "S01": ("Bass", 33, 50),
        "S02": ("Drums", 128, 38),
        "S03": ("Organ", 17, 0),
    }
    about = {
        stem: {"inst_class": kind, "program_num": program, "is_drum": program == 128}
        for stem, (kind, program, _) in stems.items()
    }
    put("slakh/redux/validation/T1/metadata.yaml", json.dumps({"stems": about}))
    put("slakh/redux/validation/T1/mix.flac")
    put_midi("slakh/redux/validation/T1/all_src.mid", unrendered=80)
    for stem, (_, _, key) in list(stems.items())[:3]:
        put_midi(f"slakh/redux/validation/T1/MIDI/{stem}.mid", part=key)
    files = {"mix": "mix.flac", "midi": "all_src.mid", "metadata": "metadata.yaml"}
    mix = {key: [f"redux/validation/T1/{path}", None] for key, path in files.items()} | {"tracks": []}
    index = {"version": "2100-redux", "tracks": {}, "multitracks": {"T1": mix}}
    put("slakh/slakh_index_2100-redux.json", json.dumps(index))
    notes = parts(name, **{option: True})["val"]["T1"].labels().notes
    assert {(note.part, note.pitch_midi) for note in notes} == {("guitar", 64), ("bass", 38), ("drums", 38)}


def test_guitarset_s_solos_are_those_of_the_same_parts(put, put_index, parts):
    names = [
        f"00_{sheet}_{mode}" for sheet in ("BN3-154-E", "SS1-68-E", "SS2-88-F") for mode in ("comp", "solo")
    ]
    unused = dict.fromkeys(["audio_hex_cln", "audio_hex", "audio_mix"])
    put_index("guitarset", {name: unused | {"audio_mic": "a.wav", "jams": "a.jams"} for name in names})
    put("guitarset/a.jams", "{}")
    put("guitarset/a.wav")
    solos = [list(part) for part in parts("guitarset", mode="solo").values()]
    assert solos == [list(part)[1:] for part in parts("guitarset").values()]
    assert all(name.endswith("_solo") for (name,) in solos)


def test_tonas_s_pitches_already_hold_the_tuning(put, put_index, parts):
    put_index("tonas", {"a": {"audio": "a.wav", "f0": "a.f0.Corrected", "notes": "a.notes.Corrected"}})
    put("tonas/TONAS-Metadata.txt", "a.wav\tDebla\tTitle\tSinger\n")
    put("tonas/a.wav")
    put("tonas/a.f0.Corrected", "0.20 0.1 0.0 433.692\n0.21 0.1 0.0 433.692\n")
    put("tonas/a.notes.Corrected", "-25.000000\n0.200000, 0.500000, 68.750000, 0.010000\n")
    (note,) = parts("tonas")["train"]["a"].labels().notes
    assert (note.onset_s, note.offset_s, midi_to_hz(note.pitch_midi)) == pytest.approx((0.2, 0.7, 433.692))
    put("tonas/a.notes.Corrected", "0.200000, 0.500000, 68.750000, 0.010000\n")
    with pytest.raises(NotewrightError, match=r"a\.notes\.Corrected: .*the tuning"):
        parts("tonas")["train"]["a"].labels()


def test_ikala_does_without_its_singers_and_its_pyin_notes(put, put_index, parts):
    put_index(
        "ikala", {"1_verse": {"audio": "a.wav", "pitch": "a.pv", "lyrics": None, "notes_pyin": "a.csv"}}
    )
    put("ikala/a.wav")
    put("ikala/a.pv", "0\n69\n")
    assert parts("ikala")["train"]["1_verse"].group == "1"
    put("ikala/id_mapping.txt", "singer\tsongid\n7\t1\n")
    clip = parts("ikala")["train"]["1_verse"]
    assert (clip.group, clip.labels().notes, clip.labels().f0.frequency_hz.tolist()) == ("7", None, [0, 440])
    assert "voice" in clip.stems


def test_medleydb_melody_takes_the_sung_songs_and_their_sung_stretches(put, put_index, parts):
    songs = "LizNelson_Rainfall", "Creepoid_OldTree", "MusicDelta_Beethoven"
    files = {"audio": "a.wav", "melody1": None, "melody2": "a.csv", "melody3": None}
    put_index("medleydb-melody", dict.fromkeys(songs, files))
    put("medleydb-melody/a.wav")
    put("medleydb-melody/a.csv", "0.0,220\n0.1,230\n0.2,240\n")
    activity = "start_time,end_time,instrument_label\n0.05,0.15,male singer\n0.0,1.0,flute\n"
    put("medleydb-melody/Creepoid_OldTree_SOURCEID.lab", activity)
    found = parts("medleydb-melody")
    assert [list(part) for part in found.values()] == [[songs[0]], [], [songs[1]]]
    assert found["train"][songs[0]].labels().f0.frequency_hz.tolist() == [220, 230, 240]
    assert found["test"][songs[1]].labels().f0.frequency_hz.tolist() == [0, 230, 0]


def test_dali_refuses_a_pickle_that_names_code(put, put_index, parts, dali_package):
    put_index("dali", {"x": {"audio": "x.mp3", "annot": "x.gz"}})
    put("dali/dali_metadata.json", json.dumps({"x": {"artist": "A", "ground-truth": True}}))
    put("dali/x.flac")
    put("dali/x.gz", "").write_bytes(gzip.compress(pickle.dumps(print)))
    with pytest.raises(NotewrightError, match=r"x\.gz: not a DALI annotation: it refers to builtins\.print"):
        parts("dali")["test"]["x"].labels()


def test_dali_can_be_cut_down_to_vocano_s_songs(put, put_index, parts, dali_package):
    trained, tested, other = "557037a547e84ddba8148c137eee0eb5", "24232e54b9ff4c6795d7548a510b5da1", "0" * 32
    songs = trained, tested, other
    put_index("dali", {song: {"audio": "x.mp3", "annot": "x.gz"} for song in songs})
    put(
        "dali/dali_metadata.json",
        json.dumps({song: {"artist": "A", "ground-truth": False} for song in songs}),
    )
    put("dali/x.flac")
    put("dali/x.gz", "")
    assert [list(part) for part in parts("dali", songs="vocano").values()] == [[trained], [], [tested]]
    assert len(parts("dali")["train"]) == 3


@pytest.mark.parametrize("slowing", [0, 2])
def test_rwc_s_score_follows_its_beats(put, put_midi, put_index, parts, slowing):
    unused = dict.fromkeys(["sections", "chords", "voca_inst"])
    put_index("rwc-popular", {"RM-P001": unused | {"audio": "1.wav", "beats": "1.txt"}})
    put("rwc-popular/metadata-master/rwc-p.csv", "No. 1,M01,Tr. 01,Title,A,Male,03:29,120,Gt,Drums\n" * 2)
    beats = [(50 * beat + slowing * beat**2, (384, 48, 96, 144)[beat % 4]) for beat in range(9)]
    put("rwc-popular/1.txt", "".join(f"{time}\t{time}\t{position}\n" for time, position in beats))
    put("rwc-popular/1.wav")
    with pytest.raises(NotewrightError, match=r"RM-P001\.SMF_SYNC\.MID: missing"):
        parts("rwc-popular")
    put_midi("rwc-popular/sync/RM-P001.SMF_SYNC.MID", BASS=40, MELODY=91)
    put("rwc-popular/voice/RM-P001.flac")
    song = parts("rwc-popular")["train"]["RM-P001"]
    assert song.labels().notes.pitch_midi.tolist() == [67] and song.stems == ("mix", "voice")
    score = song.labels().score
    assert score.events == (ScoreEvent(None, 4), ScoreEvent(67, 3 if slowing else 4))
    assert score.meter.time_s(32) == pytest.approx(4 + 0.64 * slowing)


@pytest.fixture
def put_rwc_2(put, put_midi):
    def write(number, **tracks):
        song, labels = f"RWC_P{number:03}", "rwc-popular/rwc-annotations/01_annotations_preprocessed"
        rows = "".join(f"P;{n};Singer {n % 2}\nJ;{n};A trio\n" for n in range(1, 101))
        put("rwc-popular/rwc-annotations/metadata.csv", f"\ufeffCollID;PieceNo;Artist\n{rows}")
        put(f"rwc-popular/RWC-P/{song}.flac")
        put_midi(f"{labels}/MIDI_aligned/RWC-P/{song}.mid", **tracks)
        put(f"{labels}/chords/RWC-P/{song}.csv", "t_start;t_end;chord\n0;1;N\n")
        beats = "".join(f"{beat / 2:.3f};{beat % 4 + 1}\n" for beat in range(9))
        return put(f"{labels}/beats/RWC-P/{song}.csv", f"t;beat\n{beats}")

    return write


def rwc_songs(parts, **options):
    return {name: each for part in parts("rwc-popular", **options).values() for name, each in part.items()}


@pytest.mark.parametrize(("number", "sung"), [(1, 60), (2, 84), (3, 72)])
def test_rwc_2_s_melody_is_brought_to_the_singer_s_octave(put, put_rwc_2, parts, number, sung):
    put_rwc_2(number, BASS=40, MELODY=84)
    put(f"rwc-popular/voice/RWC_P00{number}.wav")
    (song,), (published,) = rwc_songs(parts).values(), rwc_songs(parts, corrected=False).values()
    assert song.labels().score.events == (ScoreEvent(None, 4), ScoreEvent(sung, 4))
    assert (song.group, song.base.path.parent.name, song.stems) == (
        f"Singer {number % 2}",
        "RWC-P",
        ("mix", "voice"),
    )
    assert published.labels().notes.pitch_midi.tolist() == [84]


def test_rwc_s_melody_is_not_its_sub_melody(put_rwc_2, parts):
    put_rwc_2(73, **{"Sub Melo": 68, "Melo": 67})
    assert rwc_songs(parts)["RWC_P073"].labels().notes.pitch_midi.tolist() == [55]


def test_rwc_2_names_what_is_missing(put, put_rwc_2, parts):
    put_rwc_2(1, MELODY=84).unlink()
    with pytest.raises(NotewrightError, match=r"beats/RWC-P/RWC_P001\.csv is missing.*github"):
        parts("rwc-popular")
    put_rwc_2(1, MELODY=84).write_text("beat;t\n4;0.5\n1;1.0\n")
    with pytest.raises(NotewrightError, match=r"RWC_P001\.csv: expected rising times"):
        rwc_songs(parts)["RWC_P001"].labels()
    put("rwc-popular/rwc-annotations/metadata.csv", "collid;pieceno;artist\nP;2.0;A\n")
    with pytest.raises(NotewrightError, match=r"metadata\.csv: names no artist for RWC_P001"):
        parts("rwc-popular")
    put("rwc-popular/rwc-annotations/metadata.csv", "CollID;PieceNo\nP;1\n")
    with pytest.raises(NotewrightError, match=r"metadata\.csv: .*Artist"):
        parts("rwc-popular")


@pytest.fixture
def vocadito_server(put, tmp_path, monkeypatch):
    """Serves one clip and its index from loopback, in place of vocadito's real addresses."""
    files = {"audio": "1.wav", "f0": "f0.csv", "notesA1": "a1.csv", "notesA2": "a2.csv", "lyrics": None}
    index = put("served/index.json", index_text({"1": files}))
    with zipfile.ZipFile(tmp_path / "served/all.zip", "w") as archive:
        archive.write(put("1.wav"), "1.wav")
        archive.writestr("f0.csv", "0,0\n0.01,440\n")
        archive.writestr("a1.csv", "0,440,0.5\n1,440,0.5\n")
        archive.writestr("a2.csv", "0,220,0.5\n1,220,0.5\n")
        archive.writestr(
            "vocadito_metadata.csv", "track_id,singer_id,average_pitch,language\n1,S1,50,Tagalog\n"
        )
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=index.parent))
    loader = mirdata_module("vocadito")
    for remote, name in (loader.INDEXES["1.0"].remote, "index.json"), (loader.REMOTES["zenodo"], "all.zip"):
        monkeypatch.setattr(remote, "url", f"http://127.0.0.1:{server.server_port}/{name}")
        monkeypatch.setattr(remote, "checksum", hashlib.md5((index.parent / name).read_bytes()).hexdigest())
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield index.parent
    server.shutdown()
    server.server_close()


def test_a_download_keeps_the_index_beside_the_data(vocadito_server, tmp_path, parts, capsys):
    assert main(["--root", str(tmp_path), "--download", "vocadito"]) == 0
    assert "vocadito: 0/0/1" in capsys.readouterr().out
    assert (tmp_path / "vocadito/vocadito_index_1.0.json").exists()
    assert not Path(mirdata_module("vocadito").INDEXES["1.0"].get_path()).exists()
    for annotator, pitch in (1, 69), (2, 57):
        np.testing.assert_allclose(
            parts("vocadito", annotator=annotator)["test"]["1"].labels().notes.pitch_midi, pitch
        )


def test_a_failed_download_can_be_run_again(vocadito_server, tmp_path, capsys):
    archive, command = vocadito_server / "all.zip", ["--root", str(tmp_path), "--download", "vocadito"]
    whole = archive.read_bytes()
    archive.write_bytes(whole[:100])
    assert main(command) == 1
    assert "checksum" in capsys.readouterr().err
    archive.write_bytes(whole)
    assert main(command) == 0


def test_what_cannot_be_downloaded_says_so(tmp_path, capsys):
    assert main(["--root", str(tmp_path), "--download", "molina"]) == 1
    assert "no download of it; its source is" in capsys.readouterr().err
    assert main(["--root", str(tmp_path), "--download", "gitarset"]) == 2
    assert "did you mean 'guitarset'" in capsys.readouterr().err


def test_the_list_says_what_is_present(put, tmp_path, capsys):
    put("adc2004/pop1.wav")
    put("adc2004/pop1REF.txt", "0 0\n")
    put("tonas/a.wav")
    assert main(["--root", str(tmp_path)]) == 0
    status = {
        line.split()[0]: " ".join(line.split()[1:]) for line in capsys.readouterr().out.splitlines()[1:]
    }
    assert status.keys() == CORPORA.keys()
    assert status["adc2004"] == "present 0/0/1" and status["maestro"] == "missing --download maestro"
    assert status["tonas"].startswith("unusable") and "index is missing" in status["tonas"]
