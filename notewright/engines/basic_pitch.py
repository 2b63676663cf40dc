"""Imports the weights of Basic Pitch's released `nmp.onnx`, to run or to fine-tune."""

from pathlib import Path

import onnx
import torch
from google.protobuf.message import DecodeError
from onnx import numpy_helper
from torch import nn

from notewright.errors import NotewrightError
from notewright.models.nmp.model import NmpModel
from notewright.models.nmp.settings import NmpDecoderSettings, NmpFrontEndSettings, NmpNetworkSettings

_INPUT_NORM = "batch_normalization/FusedBatchNormV3"


def import_released(path: Path) -> NmpModel:
    """Return the paper's network with the weights in Basic Pitch's ONNX file."""
    try:
        graph = onnx.load(path, load_external_data=False).graph
    except DecodeError as error:
        raise NotewrightError(f"{path}: damaged, or not an ONNX file") from error
    stored = {item.name: item for item in graph.initializer if not item.external_data}

    def tensor(name: str) -> torch.Tensor:
        return torch.tensor(numpy_helper.to_array(stored[name]))

    model = NmpModel(NmpFrontEndSettings(), NmpNetworkSettings(frozen_batch_norm=True), NmpDecoderSettings())
    # The file's names are generated, but each kernel has a shape of its own.
    convolutions = [node for node in graph.node if node.op_type == "Conv" and node.input[1] in stored]
    by_shape = {tuple(stored[node.input[1]].dims): node for node in convolutions}
    state = model.network.state_dict()
    try:
        for name, layer in model.network.named_modules():
            if isinstance(layer, nn.Conv2d):
                _, weight, bias = by_shape[tuple(layer.weight.shape)].input
                state[f"{name}.weight"], state[f"{name}.bias"] = tensor(weight), tensor(bias)
            elif isinstance(layer, nn.BatchNorm2d):
                state[f"{name}.running_var"] = torch.full((layer.num_features,), 1 - layer.eps)
        for part, ending in ("weight", _INPUT_NORM), ("bias", _INPUT_NORM + "1"):
            [name] = (name for name, item in stored.items() if name.endswith(ending) and item.dims == [1])
            state[f"input_norm.{part}"] = tensor(name)
    except (KeyError, ValueError) as error:
        raise NotewrightError(
            f"{path}: not Basic Pitch's nmp.onnx; to train, or to run on a GPU, give a checkpoint"
        ) from error
    model.network.load_state_dict(state)
    return model.eval()
