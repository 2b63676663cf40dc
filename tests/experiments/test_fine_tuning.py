"""Each fine-tuning recipe, for two steps on a plain folder."""

import json

import pytest
import torch

from experiments.config import CONFIGS
from experiments.folders import RunFolder
from experiments.run import main
from notewright.engines.checkpoints import load_model
from notewright.engines.loading import load_torch_model

RECIPES = sorted(path.name for path in CONFIGS.glob("*-finetune.yaml"))


@pytest.fixture(scope="module")
def takes(tmp_path_factory):
    """Two short songs, with every kind of label beside them."""
    folder = tmp_path_factory.mktemp("split")
    songs = "--data.test=[{corpus: synthetic, kind: song, count: 2, duration_s: 4}]"
    assert main(["export-split", "--config=melody.yaml", songs, "-o", str(folder)]) == 0
    return folder / "synthetic"


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_recipe_trains_the_whole_bundled_model_s_weights_and_compares_them(recipe, takes, tmp_path):
    flags = [
        f"--data.train=[{takes}]",
        f"--data.val=[{takes}]",
        "--data.batch_size=4",
        "--trainer.max_steps=2",
    ]
    flags += [f"--trainer.default_root_dir={tmp_path}", "--run.name=a", "--run.wandb=false"]
    assert main(["fit", f"--config={recipe}", *flags]) == 0

    folder, bundled = RunFolder(tmp_path / "a"), load_torch_model(recipe.partition("-")[0])
    trained = load_model(folder.last)
    assert trained.description() == bundled.description()
    before, after = bundled.state_dict(), trained.state_dict()
    changed = {name for name in before if not torch.equal(before[name], after[name])}
    assert changed and not any("running_" in name for name in changed)
    gain = json.loads(folder.gain.read_text())
    assert gain["after"] >= gain["before"]
