"""Sets the precision of one step inside a run of mixed precision."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import torch

_LSTM_LACKS_BF16 = torch.backends.mkldnn.is_available() and not torch.ops.mkldnn._is_mkldnn_bf16_supported()


@contextmanager
def full_precision(device: torch.device) -> Iterator[None]:
    """Turn off autocast and a GPU's TF32, whose 10 bits of precision silently ruin spectra."""
    if not torch.amp.is_autocast_available(device.type):
        yield
        return
    with (
        torch.autocast(device.type, enabled=False),
        _without_tf32() if device.type == "cuda" else nullcontext(),
    ):
        yield


@contextmanager
def _without_tf32() -> Iterator[None]:
    """Make CUDA's float32 products exact. cuDNN uses TF32 by default, and a CQT is a convolution."""
    cudnn: Any = torch.backends.cudnn
    backends = torch.backends.cuda.matmul, cudnn.conv, cudnn.rnn
    before = [backend.fp32_precision for backend in backends]
    try:
        for backend in backends:
            backend.fp32_precision = "ieee"
        yield
    finally:
        for backend, precision in zip(backends, before, strict=True):
            backend.fp32_precision = precision


def recurrent_precision(device: torch.device) -> AbstractContextManager:
    """Turn autocast off on a CPU without bf16, where torch's LSTM fails under it. Elsewhere, leave it."""
    if device.type == "cpu" and _LSTM_LACKS_BF16:
        return full_precision(device)
    return nullcontext()


def autocast_early(values: torch.Tensor) -> torch.Tensor:
    """Cast values now to the type that autocast would give them later."""
    kind = values.device.type
    if torch.amp.is_autocast_available(kind) and torch.is_autocast_enabled(kind):
        return values.to(torch.get_autocast_dtype(kind))
    return values
