"""Each paper's shipped loss, from random weights to a transcription of one short recording."""

import pytest

from experiments.cli import Runner
from experiments.config import flattened, layered

# The bundled recipe's network, loss, targets and decoder. The paper's needs hundreds of steps for a note.
BUNDLED_NMP = flattened(layered(["bundled/nmp.yaml"]))
NMP = [
    *(
        f"--{key}={value}"
        for key, value in BUNDLED_NMP.items()
        if key.startswith("model.") and value is not None
    ),
    f"--data.soft_targets={BUNDLED_NMP['data.soft_targets']}",
    *("--model.tune=null", "--data.batch_size=1", "--model.optimiser.lr=0.01"),
]
SINGING = ["--model.front_end.kind=mel", "--data.recording_statistics=false", "--data.batch_size=2"]
VAT = ["--data.unlabelled=[{corpus: synthetic, kind: singer, count: 1, duration_s: 4, seed: 1}]"]
MELODY = ["--data.batch_size=1", "--model.network.width=0.25", "--model.optimiser.lr=0.02"]
ATTENTION = ["--data.batch_size=2", "--model.network.encoder_layers=1", "--model.optimiser.lr=0.02"]


@pytest.mark.parametrize(
    ("paper", "kind", "steps", "flags", "score"),
    [
        ("nmp", "singer", 60, NMP, "onset_pitch"),
        ("hcn", "singer", 40, SINGING, "onset_pitch_offset"),
        ("vocano", "singer", 40, [*SINGING, *VAT, "--model.augmentation.shift_rows=2"], "onset_pitch_offset"),
        # Overall accuracy would reward a model that calls nothing voiced.
        ("melody", "song", 50, MELODY, "raw_pitch_accuracy"),
        ("attention", "singer", 120, ATTENTION, "note_accuracy"),
    ],
    ids=["nmp", "hcn", "vocano", "melody", "attention"],
)
def test_the_shipped_loss_learns_a_recording(paper, kind, steps, flags, score, tmp_path):
    seconds = 8 if paper == "attention" else 4  # It needs a few whole bars.
    corpus = f"[{{corpus: synthetic, kind: {kind}, count: 1, duration_s: {seconds}, split: train}}]"
    flags = [*flags, f"--data.train={corpus}", f"--data.val={corpus}", f"--data.steps_per_epoch={steps}"]
    flags += ["--trainer.max_epochs=1", "--trainer.enable_checkpointing=false", "--run.wandb=false"]
    runner = Runner("fit", layered([f"{paper}.yaml"]), [*flags, f"--trainer.default_root_dir={tmp_path}"])

    [before] = runner.trainer.validate(runner.model, runner.datamodule, verbose=False)
    runner.trainer.fit(runner.model, runner.datamodule)
    after = runner.trainer.callback_metrics
    assert before[f"val/{score}"] < 0.25
    assert after[f"val/{score}"] > 0.5
    assert after.get("val/voicing_false_alarm", 0) < 0.5


@pytest.mark.parametrize("layers", [[], ["paper/melody.yaml"], ["cpu/msnet.yaml"], ["cpu/pianonet.yaml"]])
def test_the_burst_losses_are_those_of_the_authors_code(layers):
    config = flattened(layered(["melody.yaml", *layers]))
    assert [config[f"model.loss.{key}"] for key in ("burst_weight", "pooled", "unvoiced_window")] == [
        1,
        True,
        5,
    ]
