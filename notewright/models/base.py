"""The base class of every torch model, which joins a front end, a network and decoder settings."""

import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

import torch
from torch import nn

from notewright import settings
from notewright.dsp.precision import full_precision
from notewright.models.arrays import call_with_arrays
from notewright.transcriber import Transcriber


class Model(nn.Module, Transcriber):
    """A transcriber that runs on torch and can be trained. It is `MODEL` in `models/<paper>/model.py`.

    Its constructor takes the arguments `front_end`, `network` and `decoder`, each annotated with a settings
    dataclass. A checkpoint stores the three and so describes itself.
    """

    def __init__(self, front_end: Any, network: Any, decoder: Any) -> None:
        super().__init__()
        self.front_end_settings, self.network_settings, self.decoder = front_end, network, decoder

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        """Build an untrained model from what `description` returned."""
        kinds = typing.get_type_hints(cls.__init__)
        parts = ("front_end", "network", "decoder")
        return cls(*(settings.build(kinds[part], description[part]) for part in parts))

    def description(self) -> dict[str, Any]:
        """Return the model's name and settings as primitives, for a checkpoint or an export."""
        return {
            "paper": self.paper,
            "front_end": settings.as_primitives(self.front_end_settings),
            "network": settings.as_primitives(self.network_settings),
            "decoder": settings.as_primitives(self.decoder),
        }

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def predict(self, step: str, **inputs: Any) -> dict[str, Any]:
        """Run the method named `step` on arrays. An export holds a graph of each such step."""
        return call_with_arrays(getattr(self, step), self.device, **inputs)

    @contextmanager
    def inference(self) -> Iterator[None]:
        """Run in float32 without gradients, so that mixed-precision validation scores what a user gets."""
        with torch.no_grad(), full_precision(self.device):
            yield
