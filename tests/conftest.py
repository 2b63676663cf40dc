import os
import sys
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import Mock

import pytest

os.environ["WANDB_MODE"] = "offline"
os.environ["WANDB_ERROR_REPORTING"] = "false"
os.environ["ORT_DISABLE_TELEMETRY"] = "1"


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NOTEWRIGHT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_data():
    """A folder of real recordings, holding corpora/, layouts/ and benchmark/."""
    folder = os.environ.get("NOTEWRIGHT_TEST_DATA")
    if not folder:
        pytest.skip("NOTEWRIGHT_TEST_DATA is not set")
    return Path(folder)


@pytest.fixture
def dali_package(monkeypatch):
    """mirdata's DALI loader imports this optional package, but nothing that we call uses it."""
    if find_spec("DALI") is None:
        monkeypatch.setitem(sys.modules, "DALI", Mock())
