"""Decides which model a LightningModule holds: its config's, its starting weights' or a checkpoint's."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

from lightning.pytorch import LightningModule
from torch import nn

from lightning_modules.restoring import changed_in_code, fitted_state, is_described_by
from notewright import description, settings
from notewright.engines.checkpoints import CHANGED_IN_CODE, model_from_checkpoint, uncompiled
from notewright.engines.loading import load_torch_model
from notewright.errors import NotewrightError
from notewright.models.base import PARTS, Model

PaperModel = TypeVar("PaperModel", bound=Model)


@runtime_checkable
class Data(Protocol):
    """What a module needs of its DataModule."""

    cache_dir: Path

    def fit_to(self, model: Any) -> None: ...


class ModelHolder(LightningModule, Generic[PaperModel]):
    """Holds a model, describes it in checkpoints, and keeps the DataModule informed of it."""

    def __init__(
        self, model: PaperModel, fixed_decoder: dict[str, Any], init_from: str | None, trust: list[str]
    ) -> None:
        super().__init__()
        self.fixed_decoder = fixed_decoder
        self.joined_data: Any = None
        own = [nested for part in model.own_parts.values() for nested in part.with_nested()]
        self.trust = [*trust, *(part.module_name for part in own)]
        self.model, self._configured = model, model.description()
        self._changes: tuple[list[nn.Module], str] = ([], "")
        self._adopt(load_torch_model(init_from, self.trust).train() if init_from else model, init_from)

    def join(self, data: Data) -> None:
        """Tell the DataModule of the model, now and whenever a checkpoint replaces it."""
        self.joined_data = data
        data.fit_to(self.model)

    def configure_callbacks(self) -> Any:
        """Do the runner's `join` under a plain Trainer. No other hook precedes the DataModule's `setup`."""
        data = self.trainer.datamodule  # type: ignore[attr-defined]
        if isinstance(data, Data) and data is not self.joined_data:
            self.join(data)
        return []

    def replaced_settings(self) -> dict[str, Any]:
        """Return the real values of the constructor's arguments that loaded weights have overruled."""
        real = self.model.description()
        return {name: real[name] for name in PARTS if real[name] != self._configured[name]}

    def changed_in_code(self) -> str:
        """Name the parts of the model that this module has replaced, if any."""
        if (layers := list(self.model.modules())) != self._changes[0]:
            self._changes = layers, changed_in_code(self.model)
        return self._changes[1]

    def follow(self, checkpoint: Mapping[str, Any], source: str) -> None:
        """Prepare for a checkpoint's weights: take its decoder, and its network if that is another.

        A model that matches the checkpoint is kept, with whatever a subclass has done to it.
        """
        described = description.checked(checkpoint.get(description.KEY), source)
        stored_changes, own_changes = described.get(CHANGED_IN_CODE), self.changed_in_code()
        try:
            matches = is_described_by(self.model, described)
            decoder = matches and settings.build(type(self.model.decoder), described["decoder"])
        except NotewrightError as error:
            raise NotewrightError(f"{source}: {error}") from error
        if matches and stored_changes in (None, own_changes):
            self.model.decoder = settings.updated(decoder, self.fixed_decoder)
        elif own_changes:
            raise NotewrightError(
                f"{source}: its model is not this one, where {type(self).__name__} sets {own_changes}. "
                "Use the config of its run"
            )
        else:
            self._adopt(model_from_checkpoint(checkpoint, source, self.trust), source)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint[description.KEY] = description.stamped(self.model.description())
        if changes := self.changed_in_code():
            checkpoint[description.KEY][CHANGED_IN_CODE] = changes
        if any(uncompiled(name) != name for name in checkpoint["state_dict"]):
            checkpoint["state_dict"] = {uncompiled(name): x for name, x in checkpoint["state_dict"].items()}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        source = str(self._trainer.ckpt_path) if self._trainer else "the checkpoint"
        self.follow(checkpoint, source)
        checkpoint["state_dict"] = fitted_state(self, checkpoint["state_dict"], source)

    def _adopt(self, model: Any, source: str | None) -> None:
        """Make `model` this module's model, with the fixed decoder settings applied."""
        if model.paper != self.model.paper:
            raise NotewrightError(f"{source}: holds a model of {model.paper}, not of {self.model.paper}")
        for name, part in self.model.own_parts.items():
            theirs = model.own_parts[name].class_path if name in model.own_parts else "the paper's"
            if theirs != part.class_path:
                raise NotewrightError(
                    f"model.{name} cannot be {part.class_path}: the weights of {source} are for {theirs}"
                )
        model.decoder = settings.updated(model.decoder, self.fixed_decoder)
        self.model = model
        if self.joined_data is not None:
            self.joined_data.fit_to(model)
