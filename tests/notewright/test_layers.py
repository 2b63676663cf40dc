"""The order of imports that docs/architecture.md gives, and a sixth paper written by its steps."""

import ast
import sys
from pathlib import Path

import numpy as np
import pytest

import notewright
from notewright import NotewrightError, models, transcribers
from notewright.engines.checkpoints import save_weights
from notewright.engines.export import export_onnx
from notewright.engines.papers import paper_class

LAYERS = [
    "cli api barring",
    "formats",
    "engines",
    "models separation",
    "features networks",
    "transcribers",
    "transcriber decoding metrics rhythm",
    "audio chunking clock types settings description errors files",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_run_down_and_torch_stops_at_the_networks():
    root, checked = Path(notewright.__file__).parent, set()
    for path in root.rglob("*.py"):
        if (part := path.relative_to(root).parts[0].removesuffix(".py")).startswith("__"):
            continue
        checked.add(part)
        for package, *below in imports_of(path):
            assert package != "notewright" or DEPTH[below[0]] >= DEPTH[part], (path, below)
            assert package != "torch" or DEPTH["engines"] <= DEPTH[part] <= DEPTH["networks"], path
    assert checked == set(DEPTH)


SHARED = """
from dataclasses import dataclass
import torch
from notewright import Note, Notes, Transcription
from notewright.chunking import Chunking, run_chunked
from notewright.models.base import Model
from notewright.features.precision import full_precision

@dataclass(frozen=True)
class Settings:
    threshold: float = 0.1

def decode(self, activations, decoder):
    loud = (activations["level"] > decoder.threshold).nonzero()[0]
    return Transcription(Notes(Note(frame / 10, frame / 10 + 0.1, 60) for frame in loud))
"""
TORCH_ONLY = """
class Sixth(Model):
    paper, sample_rate, decode = "sixth", 1000, decode

    def __init__(self, front_end: Settings, network: Settings, decoder: Settings):
        super().__init__(front_end, network, decoder)
        self.gain = torch.nn.Parameter(torch.ones(1))

    def predict(self, windows):
        with self.inference(), full_precision(self.device):
            return {"level": (self.gain * torch.from_numpy(windows)).abs().amax(1, True).numpy()}

    def activations(self, audio, meter=None, progress=None):
        return run_chunked(audio.blocks(1000), Chunking(100, 100, 0, 0, 1), self.predict)

MODEL = Sixth
"""
TRANSCRIBER = """
from notewright.transcribers.base import SteppedTranscriber

class SixthTranscriber(SteppedTranscriber):
    paper, sample_rate, decode, steps = "sixth", 1000, decode, {"levels": ()}
    layout: Chunking
    decoder: Settings

    def activations(self, audio, meter=None, progress=None):
        return run_chunked(audio.blocks(1000), self.layout, lambda x: self.predict("levels", audio=x))

TRANSCRIBER = SixthTranscriber
"""
STEPPED = """
from notewright.transcribers.sixth import *

class Sixth(Model, SixthTranscriber):
    def __init__(self, front_end: Settings, network: Settings, decoder: Settings):
        super().__init__(front_end, network, decoder)
        self.layout, self.gain = Chunking(100, 100, 0, 0, 1), torch.nn.Parameter(torch.ones(1))

    def levels(self, audio):
        return {"level": (self.gain * audio).abs().amax(1, True)}

MODEL = Sixth
"""


@pytest.fixture
def add_paper(tmp_path, monkeypatch):
    def add(sources):
        for package, source in sources.items():
            (folder := tmp_path / package.__name__).mkdir()
            (folder / "sixth.py").write_text(source)
            monkeypatch.setattr(package, "__path__", [*package.__path__, str(folder)])
        described = {"front_end": {}, "network": {}, "decoder": {}}
        return paper_class(models, "MODEL", "sixth").from_description(described)

    yield add
    for package in models, transcribers:
        sys.modules.pop(f"{package.__name__}.sixth", None)


def onsets(model):
    click = np.float32(np.arange(1000) == 350)
    return notewright.transcribe(click, 1000, model).notes.onset_s.tolist()


def test_a_sixth_paper_in_torch_alone_loads_and_transcribes(add_paper, tmp_path):
    model = add_paper({models: SHARED + TORCH_ONLY})
    save_weights(model, tmp_path / "sixth.pt")
    assert onsets(tmp_path / "sixth.pt") == [0.3]
    with pytest.raises(NotewrightError, match=r"transcribers/sixth\.py"):
        export_onnx(model, tmp_path / "sixth.onnx")


def test_a_sixth_paper_with_a_transcriber_also_exports(add_paper, tmp_path):
    model = add_paper({transcribers: SHARED + TRANSCRIBER, models: STEPPED})
    export_onnx(model, tmp_path / "sixth.onnx")
    assert onsets(model) == onsets(tmp_path / "sixth.onnx") == [0.3]
