"""The one chunker: runs a fixed-size model over input of any length, in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice

import numpy as np

from notewright.types import Activations

Progress = Callable[[float], None]
"""Told, now and then, how many seconds of the recording are done."""
BatchFunction = Callable[[np.ndarray], Mapping[str, np.ndarray]]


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
        self._blocks, self.chunking = blocks, chunking
        self.steps_read, self.ended = 0, False

    @property
    def frames(self) -> int:
        """How many output frames the input so far amounts to."""
        return self.steps_read * self.chunking.keep // self.chunking.hop

    def __iter__(self) -> Iterator[np.ndarray]:
        window, hop = self.chunking.window, self.chunking.hop
        pending = None
        for block in self._blocks:
            self.steps_read += len(block)
            if pending is None:
                pending = _zeros_like(block, self.chunking.lead)
            # Taken a window at a time, so that one huge block is never copied whole.
            for start in range(0, len(block), window):
                pending = np.concatenate([pending, block[start : start + window]])
                while len(pending) >= window:
                    yield pending[:window]
                    pending = pending[hop:]
        self.ended = True
        if pending is None:
            pending = np.zeros(0, np.float32)
        # Even empty input gives one window, from which the outputs take their shapes.
        for start in range(0, max(len(pending), int(self.steps_read == 0)), hop):
            rest = pending[start:]
            yield np.concatenate([rest, _zeros_like(rest, window - len(rest))])


def run_chunked(
    blocks: Iterable[np.ndarray],
    chunking: Chunking,
    predict: BatchFunction,
    batch_size: int = 1,
    on_steps: Callable[[int], None] | None = None,
    workers: int = 1,
) -> Activations:
    """Join the kept frames of `predict`, which maps (batch, window, ...) to arrays (batch, frames, ...).

    n input steps give `n * keep // hop` frames. `on_steps` is told how many input steps are done. With
    several `workers`, each thread takes whole batches while this one reads on.
    """
    windows = Windows(blocks, chunking)
    whole = joined(kept_frames(windows, predict, batch_size, on_steps, workers))
    return {name: values[: windows.frames] for name, values in whole.items()}


def kept_frames(
    windows: Windows,
    predict: BatchFunction,
    batch_size: int = 1,
    on_steps: Callable[[int], None] | None = None,
    workers: int = 1,
) -> Iterator[Activations]:
    """`run_chunked` piece by piece, for what need not be held whole. There is at least one piece."""
    chunking, stream, done = windows.chunking, iter(windows), 0
    batches = map(np.stack, iter(lambda: list(islice(stream, batch_size)), []))
    for outputs in _in_order(predict, batches, workers):
        left = max(windows.frames - done * chunking.keep, 0) if windows.ended else None
        kept = slice(chunking.trim, chunking.trim + chunking.keep)
        yield {name: np.concatenate(output[:, kept])[:left] for name, output in outputs.items()}
        done += batch_size
        if on_steps is not None:
            on_steps(min(done * chunking.hop, windows.steps_read))


def joined(pieces: Iterable[Activations]) -> Activations:
    # A bytearray grows in place, where joining a list of pieces would double the peak memory.
    whole: dict[str, bytearray] = {}
    piece: Activations = {}
    for piece in pieces:
        for name, values in piece.items():
            whole.setdefault(name, bytearray()).extend(np.ascontiguousarray(values).data)
    return {name: np.frombuffer(whole[name], v.dtype).reshape(-1, *v.shape[1:]) for name, v in piece.items()}


def marked(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """Samples beside a channel of ones. Windows are filled with zeros, so it comes out as their mask."""
    yield np.zeros((0, 2), np.float32)
    for block in blocks:
        yield np.stack([block, np.ones_like(block)], axis=1)


def in_seconds(progress: Progress | None, step_s: float) -> Callable[[int], None] | None:
    """An `on_steps` that tells `progress`."""
    return None if progress is None else lambda steps: progress(steps * step_s)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _in_order(
    predict: BatchFunction, batches: Iterable[np.ndarray], workers: int
) -> Iterator[Mapping[str, np.ndarray]]:
    if workers == 1:
        yield from map(predict, batches)
        return
    pool, waiting = ThreadPoolExecutor(workers), deque[Future]()
    try:
        for batch in batches:
            waiting.append(pool.submit(predict, batch))
            if len(waiting) > 2 * workers:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _zeros_like(block: np.ndarray, steps: int) -> np.ndarray:
    return np.zeros((steps, *block.shape[1:]), block.dtype)
