from experiments.cli import Runner
from experiments.config import layered


def test_the_network_learns_from_the_notes_of_songs_and_is_scored_on_their_audio(tmp_path):
    flags = [
        f"--data.{part}=[{{corpus: synthetic, kind: song, count: {n}}}]"
        for part, n in (("train", 8), ("val", 1))
    ]
    flags += ["--data.steps_per_epoch=30", "--data.batch_size=6", "--data.val_batches=2"]
    flags += ["--model.network.width=16", "--model.network.blocks=1", "--model.optimiser.lr=0.02"]
    flags += [
        "--trainer.enable_checkpointing=false",
        "--run.wandb=false",
        f"--trainer.default_root_dir={tmp_path}",
    ]
    runner = Runner("fit", layered(["metre.yaml"]), flags)

    before = runner.trainer.validate(runner.model, runner.datamodule, verbose=False)[-1]
    runner.trainer.fit(runner.model, runner.datamodule)
    after = runner.trainer.callback_metrics
    assert after["val/loss"] < 0.8 * before["val/loss"]
    assert "val/downbeat" in after
