"""Separates the voice from a mix with torchaudio's Hybrid Demucs (Défossez, 2021)."""

import pickle
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from notewright.audio import Audio
from notewright.audio.sources import ArraySource
from notewright.chunking import Chunking, Windows
from notewright.dsp.precision import full_precision
from notewright.errors import NotewrightError

SAMPLE_RATE = 44100
SOURCES = ("drums", "bass", "other", "vocals")
# Demucs runs on 10 s at a time, which bounds its memory. Neighbouring windows cross-fade over 1 s.
_WINDOW, _OVERLAP = 10 * SAMPLE_RATE, SAMPLE_RATE
# This tensor's size tells how wide a stored network is.
_FIRST_KERNEL = "freq_encoder.0.conv.weight"


def separate_voice(audio: Audio, weights: Path | None = None, device: str = "cpu") -> Audio:
    """Return the voice alone, in mono.

    `weights` is a state dict of `torchaudio.models.HDemucs`. Without it, torchaudio downloads its own.
    """
    network = load_separator(weights, device)

    def voice(stereo: Tensor) -> Tensor:
        with torch.no_grad(), full_precision(torch.device(device)):
            return network(stereo[None].to(device))[0, SOURCES.index("vocals")].mean(0).cpu()

    joined = bytearray()
    for block in cross_faded(map(_stereo, audio.channel_blocks(SAMPLE_RATE)), voice, _WINDOW, _OVERLAP):
        joined.extend(block.data)
    return Audio(ArraySource.of(np.frombuffer(joined, np.float32), SAMPLE_RATE), audio.name)


def cross_faded(
    blocks: Iterable[np.ndarray], separate: Callable[[Tensor], Tensor], window: int, overlap: int
) -> Iterator[np.ndarray]:
    """Apply `separate`, from (2, samples) at unit level to (samples,), to overlapping windows of a stream."""
    hop = window - overlap
    windows = Windows(blocks, Chunking(window, hop, lead=overlap, trim=0, keep=hop))
    fade_in = np.linspace(0, 1, overlap, dtype=np.float32)
    tail = np.zeros(overlap, np.float32)
    for number, mix in enumerate(windows):
        level = float(mix.std())
        part = np.zeros(window, np.float32)
        if level > 0:
            part = separate(torch.from_numpy(mix.T / level)).numpy() * level
        part[:overlap] = fade_in * part[:overlap] + (1 - fade_in) * tail
        tail, start = part[hop:], number * hop - overlap
        yield part[max(-start, 0) : min(hop, windows.steps_read - start)]


@lru_cache(maxsize=1)
def load_separator(weights: Path | None, device: str) -> nn.Module:
    try:
        import torchaudio
    except (ImportError, OSError) as error:
        raise NotewrightError(f"separation needs a torchaudio that matches torch: {error}") from error
    network = _downloaded(torchaudio) if weights is None else _from_file(torchaudio, weights.expanduser())
    try:
        return network.eval().to(torch.device(device))
    except (AssertionError, RuntimeError) as error:
        raise NotewrightError(f"cannot use the device {device!r}: {str(error).splitlines()[0]}") from error


def _downloaded(torchaudio: Any) -> nn.Module:
    try:
        return torchaudio.pipelines.HDEMUCS_HIGH_MUSDB_PLUS.get_model()
    except (OSError, RuntimeError, EOFError, pickle.UnpicklingError) as error:
        raise NotewrightError(
            f"cannot get Demucs's weights ({str(error).partition(chr(10))[0]}); "
            "name a local copy of torchaudio's hdemucs_high_trained.pt"
        ) from error


def _from_file(torchaudio: Any, path: Path) -> nn.Module:
    try:
        state = torch.load(path, map_location="cpu", weights_only=True)
        network = torchaudio.models.HDemucs(list(SOURCES), channels=len(state[_FIRST_KERNEL]))
        network.load_state_dict(state)
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise NotewrightError(f"{path}: {error.strerror}") from error
    except Exception as error:  # A damaged or foreign archive fails in many ways.
        raise NotewrightError(f"{path}: damaged, or not the weights of torchaudio's Hybrid Demucs") from error
    return network


def _stereo(block: np.ndarray) -> np.ndarray:
    return block if block.shape[1] == 2 else np.repeat(block.mean(1, keepdims=True), 2, axis=1)
