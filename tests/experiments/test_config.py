import pytest

from experiments.arguments import Request
from experiments.config import CONFIGS, flattened, layered, locate, merged, read_yaml
from notewright.errors import NotewrightError

TEXT = "# Größe\nmodel:\n  lr: 1e-3\ndata:\n  root: Übungen\n"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        f"\ufeff{TEXT}".encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode(),
    ],
)
def test_a_config_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "a.yaml").write_bytes(content)
    assert read_yaml(tmp_path / "a.yaml") == {"model": {"lr": 0.001}, "data": {"root": "Übungen"}}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"a: 1\n\tb: 2", "line 2"),
        (b"- a", "key: value"),
        (b"a: 1\na: 2", "duplicate"),
        (b"\0\1\2", "a.yaml"),
    ],
)
def test_a_broken_config_names_its_fault(tmp_path, content, cause):
    (tmp_path / "a.yaml").write_bytes(content)
    with pytest.raises(NotewrightError, match=cause):
        read_yaml(tmp_path / "a.yaml")


def test_the_working_directory_comes_before_the_shipped_configs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert locate("nmp.yaml") == CONFIGS / "nmp.yaml"
    (tmp_path / "nmp.yaml").write_text("seed_everything: 7")
    assert layered(["nmp.yaml"])["seed_everything"] == 7


@pytest.mark.parametrize(
    "over",
    [
        {"model": {"init_args": {"network": {"width": 2}}}},
        {"model": {"class_path": "a.B", "init_args": {"network": {"width": 2}}}},
        {"model": {"network": {"width": 2}}},
        {"model.network.width": 2},
    ],
)
def test_a_layer_keeps_the_settings_beneath_it(over):
    under = {"model": {"class_path": "a.B", "init_args": {"network": {"width": 1, "depth": 3}, "lr": 4}}}
    assert flattened(merged(under, over)) == {
        "model.class_path": "a.B",
        "model.network.width": 2,
        "model.network.depth": 3,
        "model.lr": 4,
    }


def test_lists_are_replaced_and_an_empty_mapping_clears():
    under = {"train": [1, 2], "tune": {"a": 1}, "trainer": {"devices": 1}}
    over = {"train": [3], "tune": {}, "trainer": None}
    assert merged(under, over) == {"train": [3], "tune": {}, "trainer": {"devices": 1}}


def test_a_row_becomes_flags_in_its_place():
    row = {"name": "it's B", "model.x": None, "model.y": False, "config": "b.yaml", "stage": "test"}
    request = Request.parse(["fit", "-c", "a.yaml", "--model.y=true", f"--row={row}"])
    overrides = ["--model.y=true", "--run.group=it's B", "--model.x=null", "--model.y=false"]
    assert request == Request("test", ["a.yaml", "b.yaml"], overrides)
