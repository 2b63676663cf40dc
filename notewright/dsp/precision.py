"""Sets the precision of one step inside a run of mixed precision."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

import torch

_LSTM_LACKS_BF16 = torch.backends.mkldnn.is_available() and not torch.ops.mkldnn._is_mkldnn_bf16_supported()


@contextmanager
def full_precision(device: torch.device) -> Iterator[None]:
    """Turn autocast off, since it silently ruins spectra."""
    if not torch.amp.is_autocast_available(device.type):
        yield
        return
    with torch.autocast(device.type, enabled=False):
        yield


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
