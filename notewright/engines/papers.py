"""Finding a paper's class by the paper's name, so that nothing has to be registered."""

import importlib
import pkgutil
from types import ModuleType
from typing import Any

from notewright.errors import unknown


def paper_class(package: ModuleType, name: str, paper: object) -> Any:
    """The class `name` of the module `paper` in `package`."""
    # The paper comes from a file, so it may only pick among the modules of one package.
    modules = {module.name for module in pkgutil.iter_modules(package.__path__)}

    def offered(module: str) -> Any:
        return getattr(importlib.import_module(f"{package.__name__}.{module}"), name, None)

    if str(paper) not in modules or offered(str(paper)) is None:
        raise unknown("paper", str(paper), filter(offered, modules))
    return offered(str(paper))
