"""Builds a user's own front end or network from a `class_path`, and checks its shapes.

Each model's `own_parts.py` fits such parts into that model. docs/own-parts.md states the interfaces.
"""

import importlib
import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from notewright.errors import NotewrightError, unknown

Shapes = Mapping[str, tuple[int | None, ...]]
"""For each output of a network, its sizes after (batch, frames). None stands for any size."""
# Networks are tried on an even and an odd length, since strides and pooling often lose the last frame.
_TRIAL_FRAMES = (172, 101)


@dataclass(frozen=True)
class OwnPart:
    """A class and its arguments, as a config names them. An argument may itself be such a mapping."""

    class_path: str
    init_args: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, value: Any) -> "OwnPart | None":
        """Return the part that a value of a config or checkpoint names, or None if it has no `class_path`."""
        if not isinstance(value, Mapping) or "class_path" not in value:
            return None
        path, arguments = value["class_path"], value.get("init_args") or {}
        if not isinstance(path, str) or "." not in path or not all(map(str.isidentifier, path.split("."))):
            raise NotewrightError(f"a class_path has the form module.Class, not {path!r}")
        if not isinstance(arguments, Mapping) or value.keys() - {"class_path", "init_args"}:
            raise NotewrightError(f"{path}: its arguments belong in a mapping under init_args")
        return cls(path, dict(arguments))

    @property
    def module_name(self) -> str:
        return self.class_path.rpartition(".")[0]

    def as_primitives(self) -> dict[str, Any]:
        return {"class_path": self.class_path, "init_args": dict(self.init_args)}

    def with_nested(self) -> list["OwnPart"]:
        """Return this part, and every part that its arguments name at any depth."""
        found = [self]
        _replace_parts(self.init_args, lambda part: found.extend(part.with_nested()))
        return found

    def import_class(self, base: type = nn.Module) -> type:
        """Import the class, which must derive from `base`. Its module may lie in the working directory."""
        package, name = self.class_path.partition(".")[0], self.class_path.rpartition(".")[2]
        if package not in sys.modules and importlib.util.find_spec(package) is None:
            look_in_working_directory()
        try:
            module = importlib.import_module(self.module_name)
        except Exception as error:  # The user's module may fail in any way.
            raise NotewrightError(f"{self.class_path}: cannot be imported: {_cause(error)}") from error
        kind = getattr(module, name, None)
        if kind is None:
            classes = [each for each, value in vars(module).items() if isinstance(value, type)]
            raise unknown(f"class of {self.module_name}", name, classes)
        if not (isinstance(kind, type) and issubclass(kind, base)):
            raise NotewrightError(f"{self.class_path}: not a subclass of torch's {base.__name__}")
        return kind

    def build(self, *first: Any, base: type = nn.Module, **offered: Any) -> Any:
        """Construct the class. It gets those `offered` values that its constructor names."""
        kind = self.import_class(base)
        parameters = inspect.signature(kind).parameters
        if not any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
            for name in self.init_args.keys() - parameters.keys():
                raise unknown(f"argument of {self.class_path}", name, parameters)
        arguments = {name: value for name, value in offered.items() if name in parameters}
        for name, value in arguments.items():
            if self.init_args.get(name, value) != value:
                raise NotewrightError(
                    f"{self.class_path}: {name} is {value} here, not {self.init_args[name]}; leave it out"
                )
        arguments |= _replace_parts(self.init_args, OwnPart.build)
        try:
            return kind(*first, **arguments)
        except Exception as error:
            raise NotewrightError(f"{self.class_path}: cannot be built: {_cause(error)}") from error


def look_in_working_directory() -> None:
    """Let imports find the user's files, as under `python -m`. Installed packages keep precedence."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))


def audio_front_end(part: OwnPart, sample_rate: int, hop: int, samples: int) -> tuple[nn.Module, int]:
    """Build a front end that reads audio, and return it with its number of bins.

    It is tried on `samples` samples, and on half a hop more.
    """
    front_end = part.build(sample_rate=sample_rate, hop=hop)
    for length in samples, samples + hop // 2:
        bins = checked_front_end(
            part, front_end, (length,), length // hop + 1, f"centred, every {hop} samples"
        )
    return front_end, bins


def checked_front_end(
    part: OwnPart, front_end: nn.Module, shape: tuple[int, ...], frames: int, timing: str
) -> int:
    """Try a front end on a batch of inputs of this shape, and return its number of bins."""
    features = _tried(part, front_end, shape)
    if not isinstance(features, Tensor) or features.ndim != 3 or features.shape[::2] != (2, frames):
        raise NotewrightError(
            f"{part.class_path}: for an input of {(2, *shape)}, a front end must return (2, bins, {frames}), "
            f"with frames that are {timing}; it returned {_shape_of(features)}"
        )
    _require_finite(part, "its features", features)
    return features.shape[1]


def checked_network(
    part: OwnPart, bins: int, required: Shapes, optional: Shapes | None = None, **offered: Any
) -> tuple[nn.Module, Mapping[str, Tensor]]:
    """Build a network for features of `bins` bins and check its outputs. Return it, and its last outputs."""
    network = part.build(bins=bins, **offered)
    for frames in _TRIAL_FRAMES:
        outputs = _tried(part, network, (bins, frames))
        if not isinstance(outputs, dict) or not required.keys() <= outputs.keys():
            found = f"the keys {list(outputs)}" if isinstance(outputs, dict) else _shape_of(outputs)
            raise NotewrightError(
                f"{part.class_path}: a network must return a dict with {', '.join(required)}; "
                f"it returned {found}"
            )
        for name, sizes in {**required, **(optional or {})}.items():
            if name in outputs and not _has_shape(outputs[name], wanted := (2, frames, *sizes)):
                raise NotewrightError(
                    f"{part.class_path}: for features of {(2, bins, frames)}, `{name}` must be "
                    f"{str(wanted).replace('None', 'any')}, not {_shape_of(outputs[name])}"
                )
            if name in outputs:
                _require_finite(part, f"the logits `{name}`", outputs[name])
    return network, outputs


def whole_number(module: nn.Module, name: str, default: int) -> int:
    """Return an optional attribute of a part, such as its `reach`."""
    value = getattr(module, name, default)
    if not isinstance(value, int) or value < 0:
        raise NotewrightError(f"{type(module).__name__}.{name} must be a whole number, not {value!r}")
    return value


def _tried(part: OwnPart, module: nn.Module, shape: tuple[int, ...]) -> Any:
    """Run a part on a batch of two inputs: noise, and the zeros with which recordings are padded."""
    inputs = torch.rand(2, *shape, generator=torch.Generator().manual_seed(0))
    inputs[1] = 0
    try:
        with torch.no_grad():
            return module.eval()(inputs)
    except Exception as error:
        raise NotewrightError(
            f"{part.class_path}: fails on an input of {tuple(inputs.shape)}: {_cause(error)}"
        ) from error
    finally:
        module.train()


def _has_shape(values: Any, wanted: tuple[int | None, ...]) -> bool:
    if not isinstance(values, Tensor) or values.ndim != len(wanted):
        return False
    return all(size in (None, found) for size, found in zip(wanted, values.shape, strict=True))


def _shape_of(value: Any) -> str:
    return str(tuple(value.shape)) if isinstance(value, Tensor) else f"a {type(value).__name__}"


def _require_finite(part: OwnPart, what: str, values: Tensor) -> None:
    if values.is_complex() or not values.isfinite().all():
        raise NotewrightError(
            f"{part.class_path}: {what} must be real and finite, also for an input of zeros"
        )


def _cause(error: Exception) -> str:
    """Describe an error in one line, with the last place in its traceback that is the user's own code."""
    places = list(_users_frames(error))
    where = f" ({Path(places[-1].filename).name}, line {places[-1].lineno})" if places else ""
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0]}{where}"


def _users_frames(error: Exception) -> Iterator[traceback.FrameSummary]:
    libraries = tuple(str(Path(each).parent) for each in (torch.__file__, importlib.__file__, __file__))
    for frame in traceback.extract_tb(error.__traceback__):
        if not frame.filename.startswith((*libraries, "<")):
            yield frame


def _replace_parts(value: Any, replace: Callable[[OwnPart], Any]) -> Any:
    """Copy nested lists and mappings, with `replace(part)` in the place of each part that they name."""
    if (part := OwnPart.of(value)) is not None:
        return replace(part)
    if isinstance(value, Mapping):
        return {key: _replace_parts(each, replace) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_replace_parts(each, replace) for each in value]
    return value
