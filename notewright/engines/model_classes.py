"""Finds a model's classes by the name that its files state, so that nothing has to be registered."""

import importlib
import importlib.util
import pkgutil
from typing import Any

from notewright import models
from notewright.errors import unknown


def model_class(paper: object) -> Any:
    """Return the class `MODEL` of `notewright/models/<paper>/model.py`. This imports torch."""
    return _paper_class(paper, "MODEL", "notewright.models.{}.model", "notewright.models.{}")


def transcriber_class(paper: object) -> Any:
    """Return the class `TRANSCRIBER` of `notewright/models/<paper>/transcriber.py`."""
    return _paper_class(
        paper, "TRANSCRIBER", "notewright.models.{}.transcriber", "notewright.transcribers.{}"
    )


def _paper_class(paper: object, name: str, in_folder: str, in_single_file: str) -> Any:
    """A model may also be a single file, `models/<paper>.py`, with its transcriber in `transcribers/`."""
    # The paper's name comes from a file, so it may only pick among the modules of one package.
    is_folder = {module.name: module.ispkg for module in pkgutil.iter_modules(models.__path__)}

    def offered(model: str) -> Any:
        module = (in_folder if is_folder[model] else in_single_file).format(model)
        return importlib.util.find_spec(module) and getattr(importlib.import_module(module), name, None)

    if str(paper) not in is_folder or offered(str(paper)) is None:
        raise unknown("paper", str(paper), filter(offered, is_folder))
    return offered(str(paper))
