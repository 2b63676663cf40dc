"""Quantises the heavy convolutions of an exported network to static int8."""

import copy
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import onnx
import onnxruntime
from onnxruntime.quantization import CalibrationDataReader, QuantFormat, QuantType, quantize_static

from notewright.engines.runtime import open_session
from notewright.errors import NotewrightError

Feed = dict[str, np.ndarray]
# Thinner layers gain nothing, and the outputs, whose peaks are compared, must stay finer than 8 bits.
_FEWEST_CHANNELS = 16
# Lighter ones would save no time, and those that sum up a whole frame lose most by rounding.
_LEAST_SHARE_OF_HEAVIEST = 0.05
_BETWEEN_CONVOLUTIONS = {"Add", "Relu", "MaxPool", "Resize"}
_ONLY_MOVING = {"Gather", "Reshape", "Transpose"}


def quantised(network: onnx.ModelProto, examples: Sequence[Mapping[str, Any]]) -> onnx.ModelProto:
    """Return the network in int8. Each layer's range is the widest that it meets on `examples`."""
    feeds = [{i.name: np.ascontiguousarray(each[i.name]) for i in network.graph.input} for each in examples]
    with TemporaryDirectory() as folder, _without_advice():
        folded, result = Path(folder, "folded.onnx"), Path(folder, "int8.onnx")
        _fold(network, folded)
        nodes = _nodes_to_quantise(onnx.load(folded), feeds[0])
        quantize_static(
            folded,
            result,
            _Examples(feeds),
            QuantFormat.QDQ,
            op_types_to_quantize=sorted({node.op_type for node in nodes}),
            nodes_to_quantize=[node.name for node in nodes],
            per_channel=True,
            reduce_range=True,  # With weights of 7 bits, x86 without VNNI cannot saturate.
            activation_type=QuantType.QUInt8,
            weight_type=QuantType.QInt8,
            extra_options={"ForceQuantizeNoInputCheck": True},
        )
        model = onnx.load(result)
    # Folding names this version's own operator sets, which would keep older ones from opening the file.
    del model.opset_import[:], model.graph.value_info[:]
    model.opset_import.extend(network.opset_import)
    model.ir_version = network.ir_version
    return model


class _Examples(CalibrationDataReader):
    def __init__(self, feeds: Sequence[Feed]) -> None:
        self._feeds = iter(feeds)

    def get_next(self) -> Feed | None:
        return next(self._feeds, None)


def _fold(network: onnx.ModelProto, path: Path) -> None:
    """Write the network with its constants computed and each BatchNorm folded into its convolution."""
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
    options.optimized_model_filepath, options.log_severity_level = str(path), 4
    onnxruntime.InferenceSession(network.SerializeToString(), options, ["CPUExecutionProvider"])


def _nodes_to_quantise(model: onnx.ModelProto, feed: Feed) -> list[onnx.NodeProto]:
    """Choose the heavy convolutions, and the nodes around them that let values stay in 8 bits."""
    heavy = _heavy_convolutions(model, feed)
    makers = {output: node for node in model.graph.node for output in node.output}
    chosen: dict[str, onnx.NodeProto] = {}
    for node in model.graph.node:
        if node.output[0] in heavy:
            source = makers.get(node.input[0])
            while source is not None and source.op_type in _ONLY_MOVING:
                chosen[source.output[0]] = source
                source = makers.get(source.input[0])
            chosen[node.output[0]] = node
        elif node.op_type in _BETWEEN_CONVOLUTIONS and any(name in chosen for name in node.input):
            chosen[node.output[0]] = node
    return list(chosen.values())


def _heavy_convolutions(model: onnx.ModelProto, feed: Feed) -> set[str]:
    """Return the output names of the convolutions that are wide and costly enough to gain from int8."""
    shapes = {tensor.name: tensor.dims for tensor in model.graph.initializer}
    kernels = {n.output[0]: shapes.get(n.input[1], ()) for n in model.graph.node if n.op_type == "Conv"}
    wide = [
        name for name, kernel in kernels.items() if len(kernel) == 4 and min(kernel[:2]) >= _FEWEST_CHANNELS
    ]
    if not wide:
        raise NotewrightError("this network has no convolution wide enough to gain from int8")
    probed = copy.deepcopy(model)
    probed.graph.output.extend(onnx.ValueInfoProto(name=name) for name in wide)
    maps = open_session(probed.SerializeToString()).run(wide, feed)
    work = {name: each.size * math.prod(kernels[name][1:]) for name, each in zip(wide, maps, strict=True)}
    return {name for name in wide if work[name] >= _LEAST_SHARE_OF_HEAVIEST * max(work.values())}


@contextmanager
def _without_advice() -> Iterator[None]:
    """Silence the quantiser's advice to pre-process the graph, which `_fold` has done."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)
