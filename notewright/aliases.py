"""Keeps the import paths of earlier releases working. The project's own code never uses them."""

import importlib
import importlib.util
import sys
from collections.abc import Callable, Sequence
from functools import partial
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

MOVED: dict[str, tuple[str, ...]] = {
    "notewright.decoding": (),
    "notewright.decoding.quantise": ("notewright.sheets.quantise",),
    "notewright.decoding.segments": ("notewright.models.singing.decoding.segments",),
    "notewright.decoding.singing": ("notewright.models.singing.decoding.notes",),
    "notewright.features": (),
    "notewright.features.cfp": ("notewright.dsp.cfp",),
    "notewright.features.precision": ("notewright.dsp.precision",),
    "notewright.features.stretched": ("notewright.models.attention.front_end",),
    "notewright.networks": (),
    "notewright.networks.attention": ("notewright.models.attention.networks.encoder_decoder",),
    "notewright.transcribers": (),
    "notewright.transcribers.base": ("notewright.models.stepped",),
    "datamodules.corpora.composition": ("datamodules.generated.composition",),
    "datamodules.corpora.rendered": ("datamodules.generated.rendered",),
    "datamodules.corpora.rendered.recording": ("datamodules.generated.rendered.recording",),
    "datamodules.corpora.synthetic": ("datamodules.generated.synthetic",),
    "datamodules.corpora.synthetic.recordings": ("datamodules.generated.synthetic.recordings",),
    **{
        f"notewright.transcribers.{name}": (
            f"notewright.models.{name}.transcriber",
            f"notewright.models.{name}.settings",
        )
        for name in ("attention", "beats", "hcn", "melody", "nmp", "patch_cnn", "singing", "vocano")
    },
}
"""Each released module, and the modules that hold its names today."""


def model_classes(package: str) -> Callable[[str], Any]:
    """Return a `__getattr__` that offers the classes of a model's `model.py`, such as `MODEL`, on its folder.

    They are imported on first use, since they need torch.
    """

    def model_class(name: str) -> Any:
        return _look_up(package, [f"{package}.model"] if name[:1].isupper() else [], name)

    return model_class


def _look_up(alias: str, modules: Sequence[str], name: str) -> Any:
    """Find `name` in the first of `modules` that has it. Settings were once named without that word."""
    if not name.startswith("__") or name == "__all__":
        for module in map(importlib.import_module, modules):
            if name == "__all__":
                return [each for each in vars(module) if not each.startswith("_")]
            for spelling in name, f"{name}Settings":
                if hasattr(module, spelling):
                    return getattr(module, spelling)
    raise AttributeError(f"module {alias!r} has no attribute {name!r}")


class _Importer:
    """Imports each path in `MOVED` as a module that forwards its attributes."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return importlib.util.spec_from_loader(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        # A lab's own files in the old folder, such as transcribers/PAPER.py, are still found there.
        module.__path__ = [str(Path(__file__).parents[1].joinpath(*name.split(".")))]
        vars(module)["__getattr__"] = partial(_look_up, name, MOVED[name])


# It goes first, because an updated checkout may keep an old folder for the sake of its __pycache__.
sys.meta_path.insert(0, _Importer())
