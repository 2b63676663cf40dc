"""A transcriber whose costly work is done in named steps, by torch or by ONNX Runtime."""

from collections.abc import Callable
from typing import Any, ClassVar

from notewright.audio import Audio
from notewright.transcriber import Transcriber
from notewright.types import Meter

Predict = Callable[..., dict[str, Any]]
"""`predict(step, **arrays)` runs the step of that name, and gives its named arrays."""
HELD = "held_"
"""Starts the names of outputs that only go back into a step, and so may stay on the engine's device."""


class SteppedTranscriber(Transcriber):
    """Does a model's chunking and decoding, and leaves its tensor work to `predict`.

    It is `TRANSCRIBER` in `models/<paper>/transcriber.py`.

    It annotates `layout` and `decoder` with their dataclasses, which is all that an export has to store. The
    paper's torch model inherits from it, sets both, and has a method for each step.
    """

    steps: ClassVar[dict[str, tuple[int, ...]]]
    """Each step's name, and the axes of its inputs whose size may vary. The first is the network."""
    layout_key: ClassVar[str] = "layout"
    """The layout's name in an export's description."""
    layout: Any
    """What chunking has to know of the front end and the network."""
    workers = 1
    """How many threads may call `predict` at once."""

    def __init__(self, predict: Predict, layout: Any, decoder: Any, workers: int = 1) -> None:
        self._predict, self.layout, self.decoder, self.workers = predict, layout, decoder, workers

    def rehearse(self, audio: Audio, meter: Meter) -> None:
        """Run every step at least once, so that an export can trace it."""
        self.activations(audio, meter)

    def predict(self, step: str, **inputs: Any) -> dict[str, Any]:
        return self._predict(step, **inputs)
