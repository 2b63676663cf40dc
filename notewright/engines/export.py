"""Exports a model as one ONNX file, with a graph for each step and its settings as metadata."""

import json
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import onnx
from onnx import numpy_helper

from notewright import description
from notewright.audio import Audio
from notewright.engines.model_classes import transcriber_class
from notewright.engines.runtime import FIXED_SIZES, open_session, step_metadata
from notewright.engines.tracing import traced
from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.models.base import Model
from notewright.models.stepped import SteppedTranscriber
from notewright.types import Meter

Calls = dict[str, list[dict[str, Any]]]
_ANY_METER = Meter(120)
# How much of each calibration recording is used to find the layers' ranges.
_CALIBRATION_S = 30
# In a tensor of fewer values, the extra Cast node would cost about as many bytes as halving saves.
_SMALLEST_WORTH_HALVING = 256
# An export of own parts is compared with torch on a clip of this length. A few values may differ, as where
# two pitches are all but equally likely.
_COMPARED_S, _TOLERANCE, _SHARE_THAT_MAY_DIFFER = 4.3, 1e-2, 0.02


def export_onnx(model: Model, path: Path, calibration: Sequence[Audio] = ()) -> None:
    """Write `model` to `path`. With `calibration` recordings, the network's convolutions become int8."""
    if not isinstance(model, SteppedTranscriber):
        raise NotewrightError(
            f"a model of {model.paper} can be exported to ONNX only with a transcriber in "
            f"notewright/models/{model.paper}/transcriber.py; a .pt file needs none"
        )
    noise = np.random.default_rng(0).normal(0, 0.1, model.sample_rate // 2)
    calls = _calls(model, [noise])
    trace = _checked_tracer(model) if model.own_parts else traced
    graphs = {s: trace(model, s, calls[s][0], axes) for s, axes in model.steps.items() if s in calls}
    network_step = next(iter(model.steps))
    network = graphs.pop(network_step)
    if calibration:
        from notewright.engines.quantisation import quantised

        clips = [_beginning(audio, model.sample_rate) for audio in calibration]
        network = quantised(network, _calls(model, clips)[network_step])
    described = model.description() | {
        "sample_rate": model.sample_rate,
        model.layout_key: asdict(model.layout),
    }
    metadata = {description.KEY: json.dumps(description.stamped(described))}
    if not any(model.steps[network_step]):
        metadata[FIXED_SIZES] = "true"
    for step, graph in graphs.items():
        metadata |= step_metadata(step, _halved(graph).SerializeToString())
    onnx.helper.set_model_props(network, metadata)
    with atomic_path(path) as partial:
        partial.write_bytes(_halved(network).SerializeToString())


def _checked_tracer(model: Any) -> Callable[..., onnx.ModelProto]:
    """Return a `traced` that compares each graph with torch, on inputs of other sizes than the traced ones.

    Tracing a user's code may freeze a size or a branch without any error.
    """
    time_s = np.arange(round(_COMPARED_S * model.sample_rate)) / model.sample_rate
    sweep = 0.3 * np.sin(2 * np.pi * (200 * time_s + 30 * time_s**2))
    calls = _calls(model, [sweep + np.random.default_rng(1).normal(0, 0.01, len(sweep))])
    own = " and ".join(part.class_path for part in model.own_parts.values())

    def trace(model: Any, step: str, *arguments: Any) -> onnx.ModelProto:
        inputs = calls[step][0]
        try:
            graph = traced(model, step, *arguments)
            session = open_session(graph.SerializeToString())
            found = session.run(
                None, {i.name: np.ascontiguousarray(inputs[i.name]) for i in session.get_inputs()}
            )
        except Exception as error:  # The exporter's and ONNX Runtime's errors share no narrower base.
            cause = textwrap.shorten(str(error), 300, placeholder="...")
            raise NotewrightError(f"{own}: cannot be exported to ONNX (a .pt file can): {cause}") from error
        for (name, wanted), values in zip(model.predict(step, **inputs).items(), found, strict=True):
            if not _agree(np.asarray(wanted), values):
                raise NotewrightError(
                    f"{own}: the export gives another `{name}` than torch. Tracing freezes a branch or a "
                    "number that depends on the input; use tensors for it, or export a .pt file"
                )
        return graph

    return trace


def _agree(wanted: np.ndarray, found: np.ndarray) -> bool:
    if wanted.shape != found.shape:
        return False
    return np.sum(~np.isclose(found, wanted, _TOLERANCE, _TOLERANCE)) <= _SHARE_THAT_MAY_DIFFER * found.size


def _calls(model: SteppedTranscriber, clips: Sequence[np.ndarray]) -> Calls:
    """Transcribe the clips, and return the inputs that each step was given."""
    calls: Calls = {}

    def predict(step: str, **inputs: Any) -> dict[str, Any]:
        calls.setdefault(step, []).append(inputs)
        return model.predict(step, **inputs)

    listener = transcriber_class(model.paper)(predict, model.layout, model.decoder)
    for clip in clips:
        listener.rehearse(Audio.from_array(clip, model.sample_rate), _ANY_METER)
    return calls


def _beginning(audio: Audio, sample_rate: int) -> np.ndarray:
    """Return the opening of a calibration recording."""
    samples, wanted = np.zeros(0, np.float32), _CALIBRATION_S * sample_rate
    for block in audio.blocks(sample_rate):
        if len(samples := np.concatenate([samples, block])[:wanted]) == wanted:
            break
    if not samples.any():
        raise NotewrightError(f"{audio.name}: silent in its first {_CALIBRATION_S} s, so it cannot calibrate")
    return samples


def _halved(model: onnx.ModelProto) -> onnx.ModelProto:
    """Store as float16 the weights that it holds exactly, as after `--half`. Loading widens them again."""
    for tensor in model.graph.initializer:
        values = numpy_helper.to_array(tensor)
        if values.dtype != np.float32 or values.size < _SMALLEST_WORTH_HALVING:
            continue
        with np.errstate(over="ignore"):
            half = values.astype(np.float16)
        if (half == values).all():
            name, stored = tensor.name, f"{tensor.name}.half"
            tensor.CopyFrom(numpy_helper.from_array(half, stored))
            model.graph.node.insert(
                0, onnx.helper.make_node("Cast", [stored], [name], to=onnx.TensorProto.FLOAT)
            )
    return model
