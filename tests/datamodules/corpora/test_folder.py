def test_a_sheet_that_gives_no_score_is_reported_even_beside_other_labels(put, parts, tmp_path, caplog):
    put("mine/song.wav")
    put("mine/song.notes.csv", "onset,offset,pitch\n0,1,60\n")
    put("mine/song.musicxml", "<score-partwise")
    labels = parts(str(tmp_path / "mine"))["train"]["song"].labels()
    assert (len(labels.notes), labels.score) == (1, None)
    assert "song.musicxml: missing, damaged or not MusicXML; the recording is used without" in caplog.text
