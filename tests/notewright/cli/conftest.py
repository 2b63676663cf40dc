from dataclasses import dataclass

import pytest

from notewright.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    errors: list[str]


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Run `notewright` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        capfd.readouterr()
        status = main([str(word) for word in words])
        out, err = capfd.readouterr()
        return Outcome(status, out, err.splitlines())

    return run
