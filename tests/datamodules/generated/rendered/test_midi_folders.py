import pytest

from datamodules.corpora.registry import open_corpus
from datamodules.generated.metrical import beat_corpora
from notewright.errors import NotewrightError


def played(root, folder):
    """The files that training and validation draw from."""
    corpus = open_corpus("synthesiser", root, {"count": 1, "midi_folder": folder})
    return [corpus.recordings(split)[0].recipe.midi_files for split in ("train", "val")]


def test_asap_is_split_by_piece_and_its_scores_are_not_played(put, tmp_path):
    for number in range(20):
        for ending in "", "_no_repeat", "_extra_repeat":
            for name in "midi_score", f"Lee{number}", f"Sun{number}":
                put(f"asap/Haydn/{number}{ending}/{name}.mid", "")
    train, val = played(tmp_path, "asap")
    assert (len(train), len(val)) == (108, 12)
    assert not {path.stem[3:] for path in train} & {path.stem[3:] for path in val}


def test_the_drafts_of_a_pop_song_stay_with_it(put, tmp_path):
    for number in range(10):
        put(f"pop909/POP909/{number:03}/{number:03}.mid", "")
        put(f"pop909/POP909/{number:03}/versions/{number:03}-v1.mid", "")
    train, val = played(tmp_path, "pop909")
    assert len(train) == 18 and len(val) == 2 and len({path.stem[:3] for path in val}) == 1


def test_each_file_of_a_flat_folder_is_a_piece(put, tmp_path):
    for name in *range(10), "3-score":
        put(f"takes/midi/{name}.mid", "")
    assert [len(files) for files in played(tmp_path, "takes")] == [9, 1]


def test_a_single_piece_validates_with_a_warning_and_a_lone_score_is_refused(put, tmp_path, caplog):
    tune = put("one/tune.mid", "")
    assert played(tmp_path, "one") == [[tune], [tune]] and "holds one piece" in caplog.text
    put("scores/a/midi_score.mid", "")
    with pytest.raises(NotewrightError, match="other than scores"):
        played(tmp_path, "scores")


def test_groove_is_found_at_any_depth_and_keeps_its_published_split(put, parts, tmp_path, monkeypatch):
    splits = ["test"] * 4 + ["validation"] * 3 + ["train"] * 2
    rows = [f"d/{n},rock,120,beat,4-4,d/{n}.mid,{split}\n" for n, split in enumerate(splits)]
    heading = "id,style,bpm,beat_type,time_signature,midi_filename,split\n"
    put("groove/groove-v1.0.0-midionly/groove/info.csv", heading + "".join(rows))
    for number in range(len(splits)):
        put(f"groove/groove-v1.0.0-midionly/groove/d/{number}.mid", "")
    assert [sorted(int(path.stem) for path in files) for files in played(tmp_path, "groove")] == [
        [7, 8],
        [4, 5, 6],
    ]
    monkeypatch.setattr(beat_corpora, "fonts_of", lambda folder, split: [])
    assert [[int(name[2]) for name in part] for part in parts("groove").values()] == [
        [7, 8],
        [4, 5, 6],
        [0, 1, 2, 3],
    ]
