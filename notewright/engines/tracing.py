"""Traces one step of a torch model into an ONNX graph."""

import inspect
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.overrides import TorchFunctionMode

from notewright.engines.traced_spectra import rfft, stft

_OPSET = 17


def traced(model: nn.Module, step: str, example: Mapping[str, Any], axes: Sequence[int]) -> onnx.ModelProto:
    """Trace the method `step` of `model`. Its inputs are shaped like `example`, but may vary along `axes`."""
    inputs = {name: torch.as_tensor(values) for name, values in example.items()}
    with torch.no_grad():
        results = getattr(model, step)(**inputs)
    outputs = {name + "'" * (name in inputs): values for name, values in results.items()}

    def named(name: str, varying: Sequence[int]) -> dict[int, str]:
        return {axis: f"{name}_{axis}" if axis else "batch" for axis in varying}

    varying = {name: named(name, [axis for axis in axes if axis < x.ndim]) for name, x in inputs.items()}
    varying |= {name: named(name, range(x.ndim) if any(axes) else axes) for name, x in outputs.items()}
    file = io.BytesIO()
    with warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")  # The tracer warns of each size that is fixed, as it should be.
        torch.onnx.export(
            _Step(model, step, list(inputs)).eval(),
            tuple(inputs.values()),
            file,  # type: ignore[arg-type]
            input_names=list(inputs),
            output_names=list(outputs),
            dynamic_axes=varying,
            opset_version=_OPSET,
            do_constant_folding=False,  # ONNX Runtime folds on loading, so weights are stored as they are.
            dynamo=False,
        )
    return onnx.load_from_string(file.getvalue())


class _Step(nn.Module):
    """Presents one method of a model as a module with positional inputs, as the exporter needs."""

    def __init__(self, model: nn.Module, step: str, names: list[str]) -> None:
        super().__init__()
        self.model, self.step, self.names = model, step, names

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        # The exporter has just turned its log on, and would print the whole graph if it failed.
        torch._C._jit_set_onnx_log_enabled(False)
        with _InOnnxTerms():
            return tuple(
                getattr(self.model, self.step)(**dict(zip(self.names, inputs, strict=True))).values()
            )


class _InOnnxTerms(TorchFunctionMode):
    """Spells out the operations that the exporter lacks, or has only for fixed sizes."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        return _SPELT_OUT.get(func, func)(*args, **kwargs or {})


def _unfold(values: Tensor, axis: int, size: int, step: int) -> Tensor:
    """Do `Tensor.unfold` by gathering whole steps, which copies blocks and not single values."""
    axis, steps_per_window = axis % values.ndim, -(-size // step)
    before, length, after = values.shape[:axis], values.shape[axis], [*values.shape][axis + 1 :]
    windows = (length - size) // step + 1
    steps = windows + steps_per_window - 1
    padded = torch.cat([values, values.new_zeros(*before, step, *after)], axis).narrow(axis, 0, steps * step)
    places = (torch.arange(windows)[:, None] + torch.arange(steps_per_window)).flatten()
    gathered = padded.reshape(*before, steps, step, *after).index_select(axis, places)
    framed = gathered.reshape(*before, windows, steps_per_window * step, *after).narrow(axis + 1, 0, size)
    return framed.permute([each for each in range(framed.ndim) if each != axis + 1] + [axis + 1])


def _unflatten(values: Tensor, axis: int, sizes: Sequence[int]) -> Tensor:
    shape, axis = [*values.shape], axis % values.ndim
    return values.reshape(*shape[:axis], *sizes, *shape[axis + 1 :])


def _index_select(values: Tensor, axis: int, places: Tensor) -> Tensor:
    """Select a matrix's columns as rows of its transpose, which ONNX Runtime does many times faster."""
    if values.ndim == 2 and axis == 1:
        return values.t().index_select(0, places).t()
    return values.index_select(axis, places)


def _matmul(left: Tensor, right: Tensor) -> Tensor:
    """Multiply a stack of matrices by a vector in one product. ONNX Runtime would make one for each."""
    if right.ndim == 1 and left.ndim > 2:
        return (right[None] @ left.reshape(-1, len(right)).t()).reshape(left.shape[:-1])
    return left @ right


def _avg_pool2d(values: Tensor, kernel: Any, *others: Any) -> Tensor:
    """Pool over all rows with a mean, which needs no change of memory layout."""
    if kernel == (int(values.shape[2]), 1) and not others:
        return values.mean(dim=2, keepdim=True)
    return functional.avg_pool2d(values, kernel, *others)


def _max_unpool2d(values: Tensor, indices: Tensor, kernel: tuple[int, int], **defaults: Any) -> Tensor:
    batch, channels, rows, columns = values.shape
    shape = (batch, channels, rows * kernel[0], columns * kernel[1])
    return values.new_zeros(shape).flatten(2).scatter(2, indices.flatten(2), values.flatten(2)).reshape(shape)


def _threshold(values: Tensor, threshold: float, value: float, inplace: bool = False) -> Tensor:
    return torch.where(values > threshold, values, value)


def _attention(*args: Any, **kwargs: Any) -> tuple[Tensor, Tensor | None]:
    """Do plain multi-head attention for any number of frames. torch's own is traced with theirs fixed."""
    given = inspect.signature(functional.multi_head_attention_forward).bind(*args, **kwargs).arguments
    special = "bias_k", "key_padding_mask", "attn_mask", "static_k", "static_v", "q_proj_weight"
    if (
        given["query"].ndim != 3
        or given["add_zero_attn"]
        or any(given.get(name) is not None for name in special)
    ):
        return functional.multi_head_attention_forward(*args, **kwargs)
    heads, size, bias = given["num_heads"], given["embed_dim_to_check"], given["in_proj_bias"]

    def projected(name: str, third: int) -> Tensor:
        """Map (frames, batch, size) to (batch, heads, frames, size // heads)."""
        rows, values = slice(third * size, (third + 1) * size), given[name]
        values = functional.linear(
            values, given["in_proj_weight"][rows], None if bias is None else bias[rows]
        )
        return values.reshape(-1, values.shape[1], heads, size // heads).permute(1, 2, 0, 3)

    query, key, value = projected("query", 0), projected("key", 1), projected("value", 2)
    weights = (query @ key.transpose(2, 3) * (size // heads) ** -0.5).softmax(dim=3)
    mixed = (weights @ value).permute(2, 0, 1, 3).flatten(2)
    outputs = functional.linear(mixed, given["out_proj_weight"], given["out_proj_bias"])
    return outputs, weights.mean(dim=1) if given.get("average_attn_weights", True) else weights


_SPELT_OUT: dict[Any, Callable[..., Any]] = {
    torch.stft: stft,
    torch.fft.rfft: rfft,
    functional.multi_head_attention_forward: _attention,
    Tensor.unfold: _unfold,
    Tensor.index_select: _index_select,
    Tensor.matmul: _matmul,
    Tensor.unflatten: _unflatten,
    Tensor.mT.__get__: lambda values: values.transpose(-2, -1),  # type: ignore[attr-defined]
    functional.avg_pool2d: _avg_pool2d,
    functional.max_unpool2d: _max_unpool2d,
    functional.threshold: _threshold,
}
