from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from datamodules import label_check
from datamodules.corpora.registry import open_corpus
from datamodules.nmp import NmpData
from notewright import Notes
from notewright.formats.data_writing import write_notes_csv


@pytest.fixture
def set_up(tmp_path):
    """Set up a fit on a folder whose one recording has its labels' times multiplied by `stretch`."""
    recording = open_corpus("synthetic", Path(), {"kind": "instruments", "duration_s": 14}).recordings(
        "train"
    )[0]
    (folder := tmp_path / "takes").mkdir()
    soundfile.write(folder / "take.wav", np.concatenate(list(recording.audio("mix").blocks(16000))), 16000)

    def run(stretch=None):
        if stretch:
            notes = recording.labels().notes
            moved = (replace(n, onset_s=n.onset_s * stretch, offset_s=n.offset_s * stretch) for n in notes)
            write_notes_csv(folder / "take.notes.csv", Notes(moved))
        entries = [{"corpus": str(folder), "split": "all"}]
        NmpData(val=entries, cache_dir=str(tmp_path / "cache")).setup("validate")

    return run


def test_true_labels_pass_in_silence(set_up, caplog):
    set_up(1)
    assert "do not fit" not in caplog.text


def test_a_score_at_another_tempo_is_named_with_the_remedy_in_every_run(set_up, caplog, monkeypatch):
    set_up(0.83)
    assert "the labels of take do not fit" in caplog.text and "notewright align" in caplog.text
    caplog.clear()
    monkeypatch.setattr(label_check, "label_fit", None)
    set_up()
    assert "the labels of take do not fit" in caplog.text
