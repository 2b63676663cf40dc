"""Fills in the light install's metadata from the full one's, so that nothing is stated twice."""

import tomllib
from pathlib import Path
from typing import Any

from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.requirements import Requirement


class LightMetadata(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        full = tomllib.loads(Path(self.root, "../pyproject.toml").read_text(encoding="utf-8"))["project"]
        ranges = {Requirement(line).name: line for line in full["dependencies"]}
        metadata.update({key: full[key] for key in ("description", "license", "requires-python")})
        metadata["dependencies"] = [ranges[name] for name in self.config["keep"]]
        # At an equal version, pip would leave this install in place when asked for the full one from git.
        metadata["version"] = f"{full['version']}+light"
