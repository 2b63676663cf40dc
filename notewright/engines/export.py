"""NMP as one ONNX file: windows of audio in, probabilities out, and its settings as metadata."""

import io
import json
import warnings
from dataclasses import asdict, replace
from pathlib import Path

import onnx
import torch
from torch import Tensor, nn

from notewright import description
from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.models.base import Model
from notewright.models.nmp import NmpModel


class _Probabilities(nn.Module):
    def __init__(self, model: NmpModel, names: list[str]) -> None:
        super().__init__()
        self.model, self.names = model, names

    def forward(self, audio: Tensor) -> tuple[Tensor, ...]:
        logits = self.model(audio)
        return tuple(logits[name].sigmoid() for name in self.names)


def export_onnx(model: Model, path: Path) -> None:
    if not isinstance(model, NmpModel):
        raise NotewrightError(f"only NMP models can be exported to ONNX, not {model.paper}")
    # The fast network is for training in torch; ONNX Runtime does better with plain convolutions.
    plain = NmpModel(
        replace(model.front_end_settings, fast=True),
        replace(model.network_settings, fast=False),
        model.decoder,
    )
    plain.load_state_dict(model.state_dict())
    names = ["onset", "note"] + ["contour"] * model.network_settings.contour
    traced = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The tracer warns that the window's length is fixed, as it is.
        torch.onnx.export(
            _Probabilities(plain, names).eval(),
            (torch.zeros(1, model.chunking.window),),
            traced,  # type: ignore[arg-type]
            input_names=["audio"],
            output_names=names,
            dynamic_axes={name: {0: "batch"} for name in ["audio", *names]},
            opset_version=17,
            dynamo=False,
        )
    exported = onnx.load_from_string(traced.getvalue())
    described = model.description() | {"sample_rate": model.sample_rate, "chunking": asdict(model.chunking)}
    onnx.helper.set_model_props(exported, {description.KEY: json.dumps(description.stamped(described))})
    with atomic_path(path) as partial:
        partial.write_bytes(exported.SerializeToString())
