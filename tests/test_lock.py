import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LINES = (ROOT / "requirements.lock").read_text().splitlines()
LOCKED = [Requirement(line) for line in LINES if not line.startswith("#")]


def test_the_lock_holds_only_versions_that_any_index_has():
    for pin in LOCKED:
        assert not pin.url and [each.operator for each in pin.specifier] == ["=="], pin
        assert "+" not in str(pin.specifier), pin


@pytest.mark.parametrize("python", ["3.11", "3.12", "3.13", "3.14"])
def test_each_dependency_is_locked_within_its_range(python):
    running = {"python_version": python, "python_full_version": f"{python}.0"}
    pins = [pin for pin in LOCKED if not pin.marker or pin.marker.evaluate(running)]
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    for wanted in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]):
        version = versions.get(canonicalize_name(wanted.name))
        assert version and version in wanted.specifier, f"{wanted} is locked at {version}: run `make lock`"
