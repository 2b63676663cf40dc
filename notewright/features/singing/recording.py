"""Taking a front end's measurements over a whole recording, a piece at a time."""

from collections.abc import Callable, Iterable

import numpy as np
import torch
from torch import Tensor

from notewright.chunking import Chunking, run_chunked
from notewright.decoding.singing_grid import CLOCK
from notewright.types import Activations

_FRAMES_PER_PIECE = 200


def measure_recording(
    blocks: Iterable[np.ndarray],
    measure: Callable[[Tensor, Tensor], dict[str, Tensor]],
    span: int,
    device: torch.device,
    margin: int = 0,
    on_samples: Callable[[int], None] | None = None,
) -> Activations:
    """One row for each frame whose centre lies in the recording: n samples give ceil(n / hop) - 1.

    `measure` takes samples and the mask of those that are not padding. It makes a frame of every `span`
    samples, and leaves out the first and the last `margin` frames.
    """
    centre = margin * CLOCK.hop + span // 2
    chunking = Chunking(
        window=(_FRAMES_PER_PIECE + 2 * margin - 1) * CLOCK.hop + span,
        hop=_FRAMES_PER_PIECE * CLOCK.hop,
        lead=centre - CLOCK.first_sample,
        trim=0,
        keep=_FRAMES_PER_PIECE,
    )
    length = 0

    def counted() -> Iterable[np.ndarray]:
        nonlocal length
        for block in blocks:
            length += len(block)
            yield block

    first = -chunking.lead

    def predict(windows: np.ndarray) -> dict[str, np.ndarray]:
        nonlocal first
        positions = torch.arange(first, first + chunking.window, device=device)[None]
        first += chunking.hop
        found = measure(torch.from_numpy(windows).to(device), (positions >= 0) & (positions < length))
        return {name: values.cpu().numpy() for name, values in found.items()}

    measured = run_chunked(counted(), chunking, predict, on_steps=on_samples)
    frames = max(-(-length // CLOCK.hop) - 1, 0)
    return {name: values[:frames] for name, values in measured.items()}
