"""Takes the light install's metadata and files from the full project, so that nothing is stated twice."""

import tomllib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.requirements import Requirement

# An sdist has no folder above it, so it carries the full project's files in this one.
_COPY = "full"


def _full_project(root: str) -> Path:
    return Path(root, _COPY) if Path(root, _COPY).is_dir() else Path(root).parent


class LightMetadata(MetadataHookInterface):
    """Copies the version and the like, and the ranges of the dependencies that are kept."""

    def update(self, metadata: dict[str, Any]) -> None:
        full = tomllib.loads((_full_project(self.root) / "pyproject.toml").read_text(encoding="utf-8"))[
            "project"
        ]
        ranges = {Requirement(line).name: line for line in full["dependencies"]}
        metadata.update({key: full[key] for key in ("description", "license", "requires-python")})
        metadata["dependencies"] = [ranges[name] for name in self.config["keep"]]
        metadata["optional-dependencies"] = {"pdf": full["optional-dependencies"]["pdf"]}
        # At an equal version, pip would leave this install in place when asked for the full one from git.
        metadata["version"] = f"{full['version']}+light"


class LightFiles(BuildHookInterface):
    """Adds the library and the licence to a wheel, and all that a wheel is built from to an sdist."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        full = _full_project(self.root)
        if self.target_name == "sdist":
            names = "notewright", "LICENSE", "pyproject.toml"
            build_data["force_include"] |= {str(full / name): f"{_COPY}/{name}" for name in names}
        else:
            build_data["force_include"][str(full / "notewright")] = "notewright"
            build_data["extra_metadata"][str(full / "LICENSE")] = "LICENSE"
