"""Tells the user of the light install when something needs torch."""

from importlib.util import find_spec

from notewright.errors import NotewrightError


def require_full_install(what: object) -> None:
    """Raise an error that names `what`, unless torch, nnAudio and onnx are installed."""
    if not all(find_spec(name) for name in ("torch", "nnAudio", "onnx")):
        raise NotewrightError(
            f"{what} needs torch and the full install: run `pip install .` in a clone of Notewright"
        )
