"""The one chunker: runs a fixed-size model over input of any length, in bounded memory."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from notewright.types import Activations

Progress = Callable[[float], None]
"""Told, now and then, how many seconds of the recording are done."""


@dataclass(frozen=True)
class Chunking:
    """`window`, `hop` and `lead` count input steps (samples or frames); `trim` and `keep` output frames."""

    window: int
    hop: int
    lead: int
    """Zeros put before the input."""
    trim: int
    """Frames dropped from the start of each window's output."""
    keep: int
    """Frames kept after those."""


class Windows:
    """Overlapping, zero-filled windows of a stream of blocks, whatever the size of the blocks."""

    def __init__(self, blocks: Iterable[np.ndarray], chunking: Chunking) -> None:
        self._blocks, self._chunking = blocks, chunking
        self.steps_read = 0

    def __iter__(self) -> Iterator[np.ndarray]:
        window, hop = self._chunking.window, self._chunking.hop
        pending = None
        for block in self._blocks:
            self.steps_read += len(block)
            if pending is None:
                pending = _zeros_like(block, self._chunking.lead)
            # Taken a window at a time, so that one huge block is never copied whole.
            for start in range(0, len(block), window):
                pending = np.concatenate([pending, block[start : start + window]])
                while len(pending) >= window:
                    yield pending[:window]
                    pending = pending[hop:]
        if pending is None:
            pending = np.zeros(0, np.float32)
        # Even empty input gives one window, from which the outputs take their shapes.
        for start in range(0, max(len(pending), int(self.steps_read == 0)), hop):
            rest = pending[start:]
            yield np.concatenate([rest, _zeros_like(rest, window - len(rest))])


def run_chunked(
    blocks: Iterable[np.ndarray],
    chunking: Chunking,
    predict: Callable[[np.ndarray], Mapping[str, np.ndarray]],
    batch_size: int = 1,
    on_steps: Callable[[int], None] | None = None,
) -> Activations:
    """Join the kept frames of `predict`, which maps (batch, window, ...) to arrays (batch, frames, ...).

    n input steps give `n * keep // hop` frames. `on_steps` is told how many input steps are done.
    """
    windows = Windows(blocks, chunking)
    stream, done = iter(windows), 0
    # A bytearray grows in place, where joining a list of pieces would double the peak memory.
    joined: dict[str, bytearray] = {}
    outputs: Mapping[str, np.ndarray] = {}
    while batch := list(islice(stream, batch_size)):
        outputs = predict(np.stack(batch))
        for name, output in outputs.items():
            kept = np.ascontiguousarray(output[:, chunking.trim : chunking.trim + chunking.keep])
            joined.setdefault(name, bytearray()).extend(kept.data)
        done += len(batch) * chunking.hop
        if on_steps is not None:
            on_steps(min(done, windows.steps_read))
    frames = windows.steps_read * chunking.keep // chunking.hop
    return {
        name: np.frombuffer(joined[name], output.dtype).reshape(-1, *output.shape[2:])[:frames]
        for name, output in outputs.items()
    }


def _zeros_like(block: np.ndarray, steps: int) -> np.ndarray:
    return np.zeros((steps, *block.shape[1:]), block.dtype)
