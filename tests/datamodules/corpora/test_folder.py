from datamodules.cache import CachedRecording


def test_a_sheet_that_gives_no_score_is_reported_even_beside_other_labels(put, parts, tmp_path, caplog):
    put("mine/song.wav")
    put("mine/song.notes.csv", "onset,offset,pitch\n0,1,60\n")
    put("mine/song.musicxml", "<score-partwise")
    labels = parts(str(tmp_path / "mine"))["train"]["song"].labels()
    assert (len(labels.notes), labels.score) == (1, None)
    assert "song.musicxml: missing, damaged or not MusicXML; the recording is used without" in caplog.text


def test_beats_beside_a_recording_are_its_labels_and_survive_the_cache(put, parts, tmp_path):
    put("mine/song.wav")
    put("mine/song.beats.csv", "time,beat\n0.5,4\n1.0,1\n1.5,\n")
    recording = parts(str(tmp_path / "mine"))["train"]["song"]
    beats = CachedRecording.of(recording, 16_000, tmp_path / "cache", "mix").labels().beats
    assert (beats.time_s.tolist(), beats.place.tolist()) == ([0.5, 1.0, 1.5], [4, 1, 0])
