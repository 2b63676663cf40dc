import shutil

import numpy as np
import pytest
import soundfile
import torch

from datamodules.cache import CachedRecording
from datamodules.corpora.registry import open_corpus
from datamodules.derived import Derived
from datamodules.melody.notes import MelodyNoteData
from notewright.engines import loading


def test_an_entry_is_computed_once_for_each_recording_and_setting(tmp_path):
    songs = open_corpus("synthetic", tmp_path, {"kind": "song", "count": 2}).recordings("train")
    inputs = [(0, 8000, "mix", 1), (1, 8000, "mix", 1), (0, 16_000, "mix", 1), (0, 8000, "voice", 1)]
    entries = [
        Derived.of("test", [CachedRecording.of(songs[song], rate, tmp_path, stem)], setting)
        for song, rate, stem, setting in [*inputs, (0, 8000, "mix", 2), *inputs]
    ]
    values = [int(entry.array(lambda n=n: np.array(n))) for n, entry in enumerate(entries)]
    assert values == [0, 1, 2, 3, 4, 0, 1, 2, 3]


def test_an_entry_whose_writing_failed_is_written_again(tmp_path):
    entry = Derived(tmp_path / "entry.npy")
    with pytest.raises(AttributeError):
        entry.store(lambda: [np.array(lambda: "cannot be saved"), np.zeros(1)])
    entry.store(lambda: [np.ones(1), np.full(1, 2)])
    assert entry.load() == [1, 2]


def test_new_voice_weights_give_new_pseudo_labels(tmp_path, monkeypatch):
    [song] = open_corpus("synthetic", tmp_path, {"kind": "singer", "count": 1, "duration_s": 3}).recordings(
        "train"
    )
    (takes := tmp_path / "takes").mkdir()
    soundfile.write(takes / "a.wav", song.audio().samples(16_000), 16_000)
    f0 = song.labels().f0
    rows = np.column_stack([f0.time_s, f0.frequency_hz])
    np.savetxt(takes / "a.f0.csv", rows, "%.3f", ",", header="time,frequency", comments="")
    model = loading.load_torch_model("melody")
    (weights := tmp_path / "weights").mkdir()
    shutil.copy(loading.WEIGHTS / "voice.pt", weights)
    monkeypatch.setattr(loading, "WEIGHTS", weights)

    def onset_targets():
        data = MelodyNoteData(train=[str(takes)], val=[{"corpus": "synthetic", "count": 1, "duration_s": 2}])
        data.fit_to(model)
        data.setup("fit")
        data.train_dataloader()
        return data.example(data.mixtures["train"], np.random.default_rng(0), True)["onset"]

    before = onset_targets()
    checkpoint = torch.load(weights / "voice.pt", weights_only=True)
    for values in checkpoint["state_dict"].values():
        values.mul_(0.5 if values.is_floating_point() else 1)
    torch.save(checkpoint, weights / "voice.pt")
    assert before.any() and not np.array_equal(onset_targets(), before)
