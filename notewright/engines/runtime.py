"""Runs an export on ONNX Runtime, without torch.

An export's graph is its transcriber's first step. Any other step is a whole ONNX model in the metadata.
"""

import base64
import json
import threading
import typing
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

from notewright import description, settings
from notewright.chunking import usable_cores
from notewright.engines.model_classes import transcriber_class
from notewright.errors import NotewrightError
from notewright.models.stepped import SteppedTranscriber

_STEP_KEY = f"{description.KEY}.step."
_PROBE = "int8_probe"
"""A step of older exports, whose weights have all 8 bits: it tells whether this CPU would saturate."""
FIXED_SIZES = f"{description.KEY}.fixed_sizes"
"""A metadata key. It is looked for in the file's bytes, since it is needed to open them."""
_MOST_DEFAULT_THREADS = 8  # Each thread holds a window's working memory.


class _Steps:
    """Runs an export's steps by name, in a limited number of threads at a time.

    Each thread takes whole windows, which scales better than sharing out every small layer.
    """

    def __init__(self, sessions: Mapping[str, onnxruntime.InferenceSession], threads: int) -> None:
        self._sessions, self._turns = sessions, threading.Semaphore(threads)

    def __call__(self, step: str, **inputs: np.ndarray) -> dict[str, Any]:
        session = self._sessions[step]
        feed = {each.name: np.ascontiguousarray(inputs[each.name]) for each in session.get_inputs()}
        with self._turns:
            results = session.run(None, feed)
        # A graph's names are unique, so an output that replaces an input has a prime after its name.
        return {each.name.rstrip("'"): x for each, x in zip(session.get_outputs(), results, strict=True)}


def open_onnx(path: Path, threads: int | None) -> SteppedTranscriber | None:
    """Return an export's transcriber, or None for an ONNX file that `notewright export` did not write."""
    content = path.read_bytes()
    try:
        network = open_session(content)
        metadata = network.get_modelmeta().custom_metadata_map
        sessions = {
            key.removeprefix(_STEP_KEY): open_session(zlib.decompress(base64.b64decode(packed)))
            for key, packed in metadata.items()
            if key.startswith(_STEP_KEY)
        }
        if _PROBE in sessions and _saturates(sessions[_PROBE]):
            network = open_session(content, unsigned_weights=True)
    except Exception as error:  # ONNX Runtime's errors share no narrower base.
        raise NotewrightError(f"{path}: damaged, or not an ONNX file") from error
    if description.KEY not in metadata:
        return None
    try:
        kind, layout, decoder = _parts(description.checked(json.loads(metadata[description.KEY]), path), path)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise NotewrightError(f"{path}: its settings are damaged") from error
    threads = threads or min(usable_cores(), _MOST_DEFAULT_THREADS)
    return kind(_Steps(sessions | {next(iter(kind.steps)): network}, threads), layout, decoder, threads)


def open_session(content: bytes, unsigned_weights: bool = False) -> onnxruntime.InferenceSession:
    """Open a serialised graph in a single-threaded CPU session."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4
    # Laying out the working memory ahead takes a second copy of it, which pays only if the sizes are fixed.
    options.enable_mem_pattern = FIXED_SIZES.encode() in content
    options.add_session_config_entry("session.x64quantprecision", str(int(unsigned_weights)))
    return onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])


def step_metadata(step: str, content: bytes) -> dict[str, str]:
    """Return the metadata entry that holds a further step's graph."""
    return {_STEP_KEY + step: base64.b64encode(zlib.compress(content, 9)).decode()}


def _parts(described: Mapping[str, Any], path: Path) -> tuple[type[SteppedTranscriber], Any, Any]:
    """Return the transcriber class, the layout and the decoder settings that an export describes."""
    try:
        kind = transcriber_class(described["paper"])
        hints = typing.get_type_hints(kind)
        layout = settings.build(hints["layout"], described[kind.layout_key])
        return kind, layout, settings.build(hints["decoder"], described["decoder"])
    except NotewrightError as error:
        raise NotewrightError(f"{path}: {error}") from error


def _saturates(probe: onnxruntime.InferenceSession) -> bool:
    """Tell whether this CPU overflows on int8 products.

    Without VNNI, x86 adds pairs of u8s8 products in 16 bits. u8u8 is exact there, but half as fast.
    """
    left, right = np.full((16, 16), 255, np.uint8), np.full((16, 16), 127, np.int8)
    return bool((probe.run(None, {"left": left, "right": right})[0] != 16 * 255 * 127).any())
