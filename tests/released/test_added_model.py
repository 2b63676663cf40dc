"""A model that a lab added by the released manual's steps, as single files with the released imports."""

import sys

import numpy as np
import pytest

import notewright
from notewright import NotewrightError, models, transcribers
from notewright.engines.checkpoints import save_weights
from notewright.engines.export import export_onnx
from notewright.engines.model_classes import model_class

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
        return model_class("sixth").from_description(described)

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
    with pytest.raises(NotewrightError, match=r"sixth/transcriber\.py"):
        export_onnx(model, tmp_path / "sixth.onnx")


def test_a_sixth_paper_with_a_transcriber_also_exports(add_paper, tmp_path):
    model = add_paper({transcribers: SHARED + TRANSCRIBER, models: STEPPED})
    export_onnx(model, tmp_path / "sixth.onnx")
    assert onsets(model) == onsets(tmp_path / "sixth.onnx") == [0.3]
