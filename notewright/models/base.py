"""The base class of every torch model, which joins a front end, a network and decoder settings."""

import typing
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

import torch
from torch import nn

from notewright import settings
from notewright.dsp.precision import full_precision
from notewright.errors import NotewrightError
from notewright.models.arrays import call_with_arrays
from notewright.models.own import OwnPart
from notewright.transcriber import Transcriber

PARTS = "front_end", "network"
"""The parts of a model that a user's own class may replace."""


class Model(nn.Module, Transcriber):
    """A transcriber that runs on torch and can be trained. It is `MODEL` in `models/<paper>/model.py`.

    Its constructor takes the arguments `front_end`, `network` and `decoder`, each annotated with a settings
    dataclass. A checkpoint stores the three and so describes itself.
    """

    def __init__(self, front_end: Any, network: Any, decoder: Any) -> None:
        super().__init__()
        self.front_end_settings, self.network_settings, self.decoder = front_end, network, decoder
        self.own_parts: dict[str, OwnPart] = {}

    @classmethod
    def of(cls, front_end: Any, network: Any, decoder: Any) -> Self:
        """Build a model whose front end and network are each given by their settings, or as an `OwnPart`."""
        given, kinds = {"front_end": front_end, "network": network}, typing.get_type_hints(cls.__init__)
        own = {name: part for name, part in given.items() if isinstance(part, OwnPart)}
        front_end, network = (kinds[name]() if name in own else given[name] for name in PARTS)
        model = cls(front_end, network, decoder)
        if own:
            model.own_parts = own
            model.install_own_parts()
        return model

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        """Build an untrained model from what `description` returned.

        This imports any class that it names, so a file's description must pass `engines.trust` first.
        """
        kinds = typing.get_type_hints(cls.__init__)
        front_end, network = (
            OwnPart.of(description[name]) or settings.build(kinds[name], description[name]) for name in PARTS
        )
        return cls.of(front_end, network, settings.build(kinds["decoder"], description["decoder"]))

    def install_own_parts(self) -> None:
        """Put `own_parts` in the place of the parts that the constructor built."""
        raise NotewrightError(f"a model of {self.paper} takes no own {' or '.join(self.own_parts)}")

    def description(self) -> dict[str, Any]:
        """Return the model's name and settings as primitives, for a checkpoint or an export."""
        return {
            "paper": self.paper,
            "front_end": settings.as_primitives(self.front_end_settings),
            "network": settings.as_primitives(self.network_settings),
            "decoder": settings.as_primitives(self.decoder),
        } | {name: part.as_primitives() for name, part in self.own_parts.items()}

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def predict(self, step: str, **inputs: Any) -> dict[str, Any]:
        """Run the method named `step` on arrays. An export holds a graph of each such step."""
        return call_with_arrays(getattr(self, step), self.device, **inputs)

    @contextmanager
    def computing_features(self, device: torch.device) -> Iterator[None]:
        """Run the front end in float32. Only a user's own may have weights to learn."""
        learns = "front_end" in self.own_parts and torch.is_grad_enabled()
        with torch.set_grad_enabled(learns), full_precision(device):
            yield

    @contextmanager
    def inference(self) -> Iterator[None]:
        """Run in float32 without gradients, so that mixed-precision validation scores what a user gets."""
        with torch.no_grad(), full_precision(self.device):
            yield
