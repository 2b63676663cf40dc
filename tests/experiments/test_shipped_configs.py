"""Every shipped config parses, and builds its module and DataModule."""

import pytest

from experiments.caching import WithoutTrainer
from experiments.config import CONFIGS, layered, read_yaml
from notewright.engines.loading import load_torch_model

NAMES = sorted(path.relative_to(CONFIGS).as_posix() for path in CONFIGS.rglob("*.yaml"))
NAMES.remove("defaults.yaml")
# The overlays that are not named after the config beneath them.
BENEATH = {"voice": "vocano", "score": "attention", "msnet": "melody", "pianonet": "melody", "singing": "hcn"}


def layers(name):
    """The files that a config is laid over, and then the config itself."""
    if "class_path" in read_yaml(CONFIGS / name).get("model", {}):
        return [name]
    folder, _, stem = name.removesuffix(".yaml").rpartition("/")
    first = stem if (CONFIGS / f"{stem}.yaml").exists() else stem.rpartition("-")[0] or stem
    return list(dict.fromkeys([f"{BENEATH.get(first, first)}.yaml", f"{folder}/{first}.yaml", name]))


def built(name):
    return WithoutTrainer("fit", layered(layers(name)), [])


@pytest.mark.parametrize("name", NAMES)
def test_a_shipped_config_builds_a_module_with_something_to_train(name):
    runner = built(name)
    assert runner.model.joined_data is runner.datamodule
    assert any(parameter.requires_grad for parameter in runner.model.parameters())


def test_the_recipe_of_the_bundled_nmp_describes_its_weights():
    recipe, bundled = built("bundled/nmp.yaml").model.model, load_torch_model("nmp")
    assert recipe.description() == bundled.description()


def test_fine_tuning_nmp_uses_the_loss_and_targets_that_its_weights_were_trained_with():
    recipe, finetune = built("bundled/nmp.yaml"), built("nmp-finetune.yaml")
    assert finetune.model.loss == recipe.model.loss
    assert finetune.datamodule.soft_targets == recipe.datamodule.soft_targets
