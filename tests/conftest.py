import os
from pathlib import Path

import pytest

os.environ["WANDB_MODE"] = "offline"
os.environ["WANDB_ERROR_REPORTING"] = "false"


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
