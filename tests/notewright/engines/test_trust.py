"""A checkpoint imports and calls nothing that the user has not named."""

import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

import notewright
from notewright import cli
from notewright.engines.checkpoints import save_weights
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.models.nmp.model import NmpModel
from notewright.models.nmp.settings import NmpDecoderSettings, NmpFrontEndSettings
from notewright.models.own import OwnPart

MARK = "from pathlib import Path; Path('imported-' + __name__).touch()\n"
LAB = """
from torch import nn
from torch.nn import GELU

class Net(nn.Module):
    def __init__(self, layers=()):
        super().__init__()
        self.layers = nn.Sequential(nn.LazyConv1d(176, 1), *layers)

    def forward(self, x):
        return dict(zip(("onset", "note"), self.layers(x).transpose(1, 2).chunk(2, dim=2)))

class LightningModule(nn.Module): ...
class Module(LightningModule): ...

def function():
    Path("called").touch()
"""


@pytest.fixture
def checkpoint(tmp_path, monkeypatch):
    """Returns a function that writes a lab's weights under the given description of their network."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("lab").mkdir()
    for name, source in {"lab/__init__": LAB, "lab/__main__": "", "lab/nets": LAB, "lab2": LAB}.items():
        Path(f"{name}.py").write_text(MARK + source)

    def forget():
        for name in "lab", "lab.nets", "lab2":
            sys.modules.pop(name, None)
        for mark in Path().glob("imported-*"):
            mark.unlink()

    def write(class_path, **init_args):
        model = NmpModel.of(NmpFrontEndSettings(), OwnPart("lab.Net"), NmpDecoderSettings())
        model.own_parts["network"] = OwnPart(class_path, init_args)
        save_weights(model, Path("own.pt"))
        forget()
        return "own.pt"

    yield write
    forget()


def imported():
    return {path.name.removeprefix("imported-") for path in Path().glob("imported-*")}


@pytest.mark.parametrize(
    ("class_path", "layers", "trust", "message"),
    [
        ("lab.Net", [], [], "give --trust lab$"),
        ("lab2.Net", [], ["lab"], "give --trust lab2$"),
        ("lab.Net", [], ["lab.nets", ""], "give --trust lab$"),
        ("lab.Net", [{"a": ({"class_path": "lab2.Net"},)}], ["lab"], "give --trust lab2$"),
        (
            "lab.Net",
            [{"class_path": "lab.Net", "init_args": {"layers": [{"class_path": "lab2.Net"}]}}],
            ["lab"],
            "lab2$",
        ),
        ("lab.__main__.Net", [], ["lab"], "never imported"),
        (".lab.Net", [], ["lab"], "has the form module.Class"),
    ],
)
def test_nothing_is_imported_while_any_name_is_untrusted(checkpoint, class_path, layers, trust, message):
    with pytest.raises(NotewrightError, match=message):
        load_transcriber(checkpoint(class_path, layers=layers), trust=trust)
    assert imported() == set()


@pytest.mark.parametrize(
    ("class_path", "message"),
    [
        ("lab.function", "not a subclass"),
        ("lab.Path", "not a subclass"),
        ("lab.GELU", "give --trust torch.nn.modules.activation"),
        ("lab.nn.GELU", "cannot be imported"),
        ("lab.Module", "a LightningModule"),
    ],
)
def test_a_trusted_module_offers_only_the_layers_that_it_defines(checkpoint, class_path, message):
    with pytest.raises(NotewrightError, match=message):
        load_transcriber(checkpoint(class_path), trust=["lab"])
    assert not Path("called").exists()


def test_trusted_packages_open_with_their_nested_parts(checkpoint):
    path = checkpoint("lab.nets.Net", layers=[{"class_path": "torch.nn.GELU"}])
    assert isinstance(load_transcriber(path, trust=["lab", "torch.nn"]).network.layers[1], torch.nn.GELU)
    assert imported() == {"lab", "lab.nets"}


def test_the_commands_and_python_take_trust_and_an_export_needs_none(checkpoint, capsys):
    path = checkpoint("lab.Net")
    soundfile.write("take.wav", np.zeros(2000), 22050)
    for command in ["transcribe", "take.wav", "--model", path], ["export", path, "own.onnx"]:
        assert cli.main(command) == 1 and "--trust lab" in capsys.readouterr().err
        assert cli.main([*command, "--trust", "lab"]) == 0
    with pytest.raises(NotewrightError, match="--trust lab"):
        notewright.transcribe("take.wav", model=path)
    trusted = notewright.transcribe("take.wav", model=path, trust=["lab"])
    exported = notewright.transcribe("take.wav", model="own.onnx")
    np.testing.assert_allclose(exported.activations["note"], trusted.activations["note"], atol=1e-4)


def test_weights_that_no_longer_fit_their_class_are_not_called_damaged(checkpoint):
    path = checkpoint("lab.Net", layers=[{"class_path": "torch.nn.PReLU"}])
    with pytest.raises(NotewrightError, match="has that code changed"):
        load_transcriber(path, trust=["lab", "torch"])
