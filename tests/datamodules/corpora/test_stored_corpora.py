import json

import numpy as np
import pytest
from scipy.io import savemat

from datamodules.corpora.registry import open_corpus
from notewright.errors import NotewrightError
from notewright.formats.labels import read_notes
from notewright.types import ScoreEvent


def only_note(recording):
    (note,) = recording.labels().notes
    return pytest.approx((note.onset_s, note.offset_s, note.pitch_midi))


def trained_on(found):
    return found["train"] | found["val"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("svd", {}, "did you mean 'ssvd'"),
        ("my/takes", {}, "my/takes: no such folder"),
        ("ssvd", {"corected": False}, "ssvd: .*did you mean 'corrected'"),
        ("ssvd", {"corrected": "no"}, "corrected cannot be 'no': expected bool"),
        ("molina", {"corrected": True}, "molina: has no option 'corrected'"),
        ("vocadito", {"annotator": 3}, "annotator cannot be 3"),
        ("ssvd", {}, "ssvd: no recordings found there; get them from https://"),
        ("guitarset", {}, "guitarset: no recordings found there; .* --download guitarset"),
    ],
)
def test_mistakes_are_explained(tmp_path, name, options, message):
    with pytest.raises(NotewrightError, match=message):
        open_corpus(name, tmp_path, options).recordings("train")


def test_ssvd_corrects_training_takes_and_keeps_test_takes_apart(put, parts):
    for take in (
        "train&valid/1252",
        "train&valid/man1_a",
        "train&valid/man1_b",
        "train&valid/1150",
        "test/1150",
    ):
        put(f"ssvd/{take}.flac")
        put(f"ssvd/{take}.txt", "0.5\t1.0\t61.2\r\n")
    put("ssvd/train&valid/man1_a.txt", "0.05\t0.4\t119.3\n0.5\t1.0\t61.2\n")
    found = parts("ssvd")
    assert list(found["test"]) == ["1150"]
    assert sorted([list(found["train"]), list(found["val"])]) == [["1252"], ["man1_a", "man1_b"]]
    assert only_note(trained_on(found)["1252"]) == (0.5, 1, 60.2)
    assert only_note(trained_on(found)["man1_a"]) == (0.5, 1, 61.2)
    published = trained_on(parts("ssvd", corrected=False))["1252"]
    assert only_note(published) == (0.5, 1, 61.2)
    assert published.fingerprint() != trained_on(found)["1252"].fingerprint()


def test_maps_moves_labels_by_piano_except_in_the_test_part(put, parts):
    for name in "MUS-a_1_ENSTDkAm", "MUS-a_1_AkPnBcht", "MUS-bor_ps6_ENSTDkAm", "ISOL_NO_F_ENSTDkAm":
        put(f"maps/MUS/MAPS_{name}.wav")
        put(f"maps/MUS/MAPS_{name}.txt", "OnsetTime\tOffsetTime\tMidiPitch\n0.5\t1.0\t60\n\n")
    found = parts("maps")
    assert [only_note(each) for each in found["train"].values()] == [(0.5, 1, 60), (0.524, 1.024, 60)]
    assert [only_note(each) for each in found["test"].values()] == [(0.5, 1, 60)]
    assert only_note(parts("maps", corrected=False)["train"]["MAPS_MUS-a_1_ENSTDkAm"]) == (0.5, 1, 60)


def test_pjs_moves_training_notes_but_not_scores(put, put_midi, parts):
    for song in "pjs001", "pjs010":
        put(f"pjs/{song}/{song}_song.wav")
        put(f"pjs/{song}/{song}_speech.wav")
        put_midi(f"pjs/{song}/{song}.mid", voice=60)
    found = parts("pjs")
    assert only_note(found["train"]["pjs001"]) == (0.47, 1.97, 60)
    assert only_note(found["test"]["pjs010"]) == (0.5, 2, 60)
    assert found["train"]["pjs001"].path.name == "pjs001_song.wav"
    assert found["train"]["pjs001"].labels().score.notes()[0].onset_s == 0.5


def test_mir1k_has_stems_and_is_split_by_singer(put, parts):
    for singer in "amy", "heycat", "khair", "titon":
        put(f"mir-1k/Wavfile/{singer}_1_01.flac")
        put(f"mir-1k/PitchLabel/{singer}_1_01.pv", "0 \n69 \n")
    found = parts("mir-1k")
    assert [len(each) for each in found.values()] == [1, 2, 1]
    clip = found["train"]["amy_1_01"]
    np.testing.assert_allclose(
        [clip.labels().f0.time_s, clip.labels().f0.frequency_hz], [[0.02, 0.04], [0, 440]]
    )
    assert (
        clip.audio("voice").samples(8000).max() > 0.4 and not clip.audio("accompaniment").samples(8000).any()
    )


@pytest.mark.parametrize("text", ["0.5 1 60.5\n2 3 62\n", "0.5\n1\n60.5\n2\n3\n62\n", "0.5,1,60.5,2,3,62"])
def test_molina_is_a_stream_of_triples(put, parts, text):
    put("molina/child1.wav")
    put("molina/child1.GroundTruth.txt", text)
    assert parts("molina")["test"]["child1"].labels().notes.pitch_midi.tolist() == [60.5, 62]
    put("molina/child1.GroundTruth.txt", "0.5\n1\n")
    with pytest.raises(NotewrightError, match="each note needs three"):
        parts("molina")["test"]["child1"].labels()


def test_cmedia_takes_the_songs_that_are_there(put, parts):
    put("cmedia/Cmedia_train_gt.json", json.dumps({song: [[0.5, 1, 60 + int(song)]] for song in "123"}))
    for name in "1.flac", "2/Mixture.wav", "2/Vocal.wav":
        put(f"cmedia/{name}")
    songs = parts("cmedia")["test"]
    assert [each.path.name for each in songs.values()] == ["1.flac", "Mixture.wav"]
    assert only_note(songs["2"]) == (0.5, 1, 62)


def test_mir_st500_tests_on_its_last_hundred_songs(put, parts):
    songs = "1", "2", "400", "401", "500"
    put("mir-st500/MIR-ST500_corrected.json", json.dumps({song: [[0.5, 1, 60]] for song in songs}))
    for song in songs:
        put(f"mir-st500/{song}/Mixture.wav")
    found = parts("mir-st500")
    assert list(found["test"]) == ["401", "500"] and {*found["train"], *found["val"]} == {"1", "2", "400"}
    assert only_note(found["test"]["401"]) == (0.5, 1, 60)


@pytest.mark.parametrize(
    ("name", "sung", "other"), [("adc2004", "pop1", "jazz1"), ("mirex05", "train09", "train10")]
)
def test_melody_contests_give_their_sung_clips(put, parts, name, sung, other):
    for clip in sung, other:
        put(f"{name}/{clip}.wav")
        put(f"{name}/{clip}REF.txt", "0.00     0\n0.01     220.5\n")
    found = parts(name)
    assert list(found["test"]) == [sung] and not trained_on(found)
    assert found["test"][sung].labels().f0.frequency_hz.tolist() == [0, 220.5]


def test_bach10_counts_frames_from_one(put, parts):
    folder = put("bach10/01-A/01-A.wav").parent
    put("bach10/01-A/01-A-violin.wav")
    part, cells = np.empty((1, 1), object), np.empty((1, 1), object)
    part[0, 0] = np.array([[1, 2, 3], [60.1, 60.2, 59.9]])
    cells[0, 0] = part
    savemat(folder / "01-A-GTNotes.mat", {"GTNotes": cells})
    (piece,) = parts("bach10")["test"].values()
    assert only_note(piece) == (0.023, 0.043, 60)
    np.testing.assert_allclose(piece.labels().multipitch.time_s, [0.023, 0.033, 0.043])


def test_medleydb_singers_are_unlabelled_stems(put, parts):
    stems = {
        f"S0{n}": {"filename": f"A_B_STEM_0{n}.wav", "instrument": who}
        for n, who in enumerate(["tuba", "male singer"])
    }
    put("medleydb-singers/A_B/A_B_METADATA.yaml", json.dumps({"stems": stems}))
    for number in 0, 1:
        put(f"medleydb-singers/A_B/A_B_STEMS/A_B_STEM_0{number}.flac")
    (stem,) = parts("medleydb-singers")["train"].values()
    assert stem.name == "A_B_STEM_01" and stem.labels().notes is None


def test_a_folder_pairs_audio_with_labels(put, put_midi, parts, tmp_path, caplog):
    for name in "a.b.WAV", "a.b.flac", "._a.b.wav", "ann/1.wav", "ann/2.wav", "bare.wav":
        put(f"mine/{name}")
    put("mine/a.b.notes.csv", "onset,offset,pitch\n0,1,60\n")
    put("mine/a.b.f0.csv", "time,frequency\n0,220\n")
    put("mine/bare.csv", "onset,offset,pitch\n")
    put("mine/stray.notes.csv", "onset,offset,pitch\n")
    put_midi("mine/ann/1.mid", piano=62)
    put_midi("mine/ann/2.mid", piano=62, tempo_change=True)
    found = parts(str(tmp_path / "mine"))["train"]
    assert {name: each.group for name, each in found.items()} == {
        "a.b": "a.b",
        "ann/1": "ann",
        "ann/2": "ann",
        "bare": "bare",
    }
    assert only_note(found["a.b"]) == (0, 1, 60) and found["a.b"].labels().f0.frequency_hz == [220]
    assert found["ann/1"].labels().score.events == (ScoreEvent(None, 4), ScoreEvent(62, 4))
    assert found["ann/2"].labels().score is None and len(found["ann/2"].labels().notes) == 1
    assert found["bare"].labels().notes is None
    assert "bare.csv: not used" in caplog.text and "stray.notes.csv: label files with no audio" in caplog.text
    assert only_note(parts(str(tmp_path / "mine"), sustain_pedal=False)["train"]["ann/1"]) == (0.5, 1, 62)


def test_a_folder_takes_a_score_from_musicxml(put, parts, tmp_path):
    put("mine/song.wav")
    put(
        "mine/song.musicxml",
        """<score-partwise><part-list><score-part id="P"><part-name/></score-part></part-list><part id="P">
        <measure number="1"><attributes><divisions>1</divisions></attributes>
        <direction><direction-type><words/></direction-type><sound tempo="90"/></direction>
        <note><pitch><step>A</step><octave>4</octave></pitch><duration>4</duration></note>
        </measure></part></score-partwise>""",
    )
    score = parts(str(tmp_path / "mine"))["train"]["song"].labels().score
    assert (score.events, score.meter.tempo_bpm) == ((ScoreEvent(69, 16),), 90)


@pytest.mark.parametrize("name", ["ssvd", "maps", "pjs", "mir-1k"])
def test_real_corpora_are_split_by_group_and_readable(real_data, name):
    corpus = open_corpus(name, real_data / "corpora")
    train, val = corpus.recordings("train"), corpus.recordings("val")
    assert len(train) > len(val) > 0
    assert not {each.group for each in train} & {each.group for each in val}
    labels = val[0].labels()
    end_s = labels.f0.time_s[-1] if labels.f0 else labels.notes.offset_s.max()
    assert 0.7 < end_s / val[0].audio().measured_duration_s() < 1.01


def test_real_bach10_and_mirex05_agree_with_the_benchmark(real_data):
    (piece,) = open_corpus("bach10", real_data / "layouts").recordings("test")
    notes, expected = piece.labels().notes, read_notes(real_data / f"benchmark/bach10/{piece.name}.notes.csv")
    for field in "onset_s", "offset_s", "pitch_midi":
        np.testing.assert_allclose(getattr(notes, field), getattr(expected, field))
    (clip,) = open_corpus("mirex05", real_data / "layouts").recordings("test")
    table = np.loadtxt(real_data / "benchmark/mirex05/train01.f0.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(clip.labels().f0.frequency_hz, table[:, 1], atol=1e-3)
