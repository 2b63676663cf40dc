import numpy as np
import pytest
import torch

from datamodules.melody.notes import note_targets
from experiments.cli import Runner
from experiments.config import layered
from notewright.engines.loading import load_torch_model
from notewright.errors import NotewrightError

SONG = "[{corpus: synthetic, kind: song, count: 1, duration_s: 4, split: train}]"


def runner(config, folder, *flags):
    shared = [f"--data.train={SONG}", f"--data.val={SONG}", "--data.batch_size=2", "--trainer.max_epochs=1"]
    shared += [
        "--trainer.enable_checkpointing=false",
        "--run.wandb=false",
        f"--trainer.default_root_dir={folder}",
    ]
    return Runner("fit", layered([config]), [*shared, *flags])


def test_the_notes_are_learnt_and_the_f0_network_stays_as_it_is(tmp_path):
    flags = "--data.steps_per_epoch=80", "--data.frames=100", "--model.width=32", "--model.blocks=3"
    run = runner("melody-notes.yaml", tmp_path, *flags, "--model.optimiser.lr=0.01")
    run.trainer.fit(run.model, run.datamodule)
    assert run.trainer.callback_metrics["val/onset_pitch"] > 0.7
    torch.testing.assert_close(
        run.model.model.network.state_dict(), load_torch_model("melody").network.state_dict()
    )


def test_training_the_bundled_f0_further_keeps_its_note_network(tmp_path):
    run = runner(
        "melody.yaml", tmp_path, "--model.init_from=melody", "--data.steps_per_epoch=2", "--model.tune=null"
    )
    run.trainer.fit(run.model, run.datamodule)
    torch.testing.assert_close(
        run.model.model.note_network.state_dict(), load_torch_model("melody").note_network.state_dict()
    )
    assert not torch.equal(run.model.model.network.salience, load_torch_model("melody").network.salience)


def test_a_treatment_of_no_corpus_is_refused(tmp_path):
    run = runner("melody-notes.yaml", tmp_path, "--data.treatments={sinthetic: {versions: 2}}")
    with pytest.raises(NotewrightError, match="sinthetic"):
        run.datamodule.setup("fit")


def test_a_karaoke_chart_teaches_onsets_but_no_offsets():
    arguments = np.array([[0.2, 1.0]]), np.array([60.0]), np.full(100, np.nan)
    heard, written = note_targets(*arguments, False), note_targets(*arguments, True)
    assert heard["onset"].argmax() == 10 and heard["offset"].argmax() == 50 and heard["sure"].all()
    assert np.flatnonzero(heard["note_midi"] == 60).tolist() == list(range(10, 50))
    assert np.flatnonzero(written["written_onset"]).tolist() == [10]
    assert not written["sure"][50] and np.isnan(written["voiced"][50]) and written["voiced"][20] == 1
