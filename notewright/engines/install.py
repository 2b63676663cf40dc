"""The light install has no torch: what needs it says so in one line."""

from importlib.util import find_spec

from notewright.errors import NotewrightError


def require_full_install(what: object) -> None:
    if not all(find_spec(name) for name in ("torch", "nnAudio", "onnx")):
        raise NotewrightError(
            f"{what} needs torch and the full install: run `pip install .` in a clone of Notewright"
        )
