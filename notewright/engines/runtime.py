"""Running an exported NMP on ONNX Runtime, without torch."""

import json
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import onnxruntime

from notewright import description, settings
from notewright.chunking import Chunking
from notewright.decoding.nmp import NmpDecoder
from notewright.errors import NotewrightError
from notewright.transcribers.nmp import NmpTranscriber

_MOST_DEFAULT_THREADS = 8  # Each thread holds a window's working memory.
_WINDOWS_PER_THREAD = 2


class OnnxNmp(NmpTranscriber):
    """Each thread takes whole windows, which scales better than sharing out every small layer."""

    def __init__(
        self, session: onnxruntime.InferenceSession, chunking: Chunking, decoder: NmpDecoder, threads: int
    ) -> None:
        self._session, self._threads = session, threads
        self._names = [output.name for output in session.get_outputs()]
        self.chunking, self.decoder = chunking, decoder
        self.windows_per_batch = _WINDOWS_PER_THREAD * threads

    def predict(self, windows: np.ndarray) -> dict[str, np.ndarray]:
        with ThreadPoolExecutor(self._threads) as pool:
            results = list(pool.map(lambda window: self._session.run(None, {"audio": window[None]}), windows))
        return dict(zip(self._names, map(np.concatenate, zip(*results, strict=True)), strict=True))


def open_onnx(path: Path, threads: int | None) -> OnnxNmp | None:
    """None for an ONNX file that `notewright export` did not write."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.log_severity_level = 4
    try:
        session = onnxruntime.InferenceSession(path.read_bytes(), options, ["CPUExecutionProvider"])
    except Exception as error:  # ONNX Runtime's errors share no narrower base.
        raise NotewrightError(f"{path}: damaged, or not an ONNX file") from error
    metadata = session.get_modelmeta().custom_metadata_map
    if description.KEY not in metadata:
        return None
    try:
        described = description.checked(json.loads(metadata[description.KEY]), path)
        chunking = settings.build(Chunking, described["chunking"])
        decoder = settings.build(NmpDecoder, described["decoder"])
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise NotewrightError(f"{path}: its settings are damaged") from error
    return OnnxNmp(session, chunking, decoder, threads or min(_usable_cores(), _MOST_DEFAULT_THREADS))


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
