"""Settings are flat, frozen dataclasses of primitives. This builds them from configs and checkpoints."""

import dataclasses
import types
import typing
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

from notewright.errors import NotewrightError, unknown

Settings = TypeVar("Settings")


def updated(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """Return a copy with `changes` applied, refusing unknown names and values of the wrong type."""
    return build(type(settings), as_primitives(settings) | dict(changes))


def build(kind: type[Settings], values: Mapping[str, Any]) -> Settings:
    """Make settings of the dataclass `kind` from checked values. Those left out take their defaults."""
    return kind(**checked(typing.get_type_hints(kind), values))


def checked(hints: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """Check the names and types of `values` against `hints`, and return them with lists as tuples."""
    accepted = {}
    for name, value in values.items():
        if name not in hints:
            raise unknown("setting", name, hints)
        if not _fits(value, hints[name]):
            expected = hints[name].__name__ if type(hints[name]) is type else hints[name]
            raise NotewrightError(f"the setting {name} cannot be {value!r}: expected {expected}")
        accepted[name] = tuple(value) if isinstance(value, list) else value
    return accepted


def as_primitives(settings: Any) -> dict[str, Any]:
    return dataclasses.asdict(settings)


def _fits(value: Any, hint: Any) -> bool:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return any(_fits(value, option) for option in arguments)
    if origin is Literal:
        return value in arguments
    if origin in (tuple, list):
        return isinstance(value, tuple | list) and all(_fits(item, arguments[0]) for item in value)
    if origin is dict:
        return isinstance(value, Mapping) and all(_fits(item, arguments[1]) for item in value.values())
    if isinstance(value, bool):
        return hint is bool
    return isinstance(value, (int, float) if hint is float else hint)
