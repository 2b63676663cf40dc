import json
import signal
import struct

import pytest

from experiments.folders import RunFolder
from experiments.tracking import git_commit, wandb_mode

_BLOCK, _HEADER = 32768, 7
_WHOLE, _LAST_PIECE = 1, 4


def records(path):
    """A .wandb file is a LevelDB log of protocol buffers."""
    from wandb.proto.wandb_internal_pb2 import Record

    content, position, pieces = path.read_bytes(), _HEADER, b""
    while position + _HEADER <= len(content):
        if (left := -position % _BLOCK) < _HEADER:
            position += left
        _, length, kind = struct.unpack_from("<IHB", content, position)
        pieces += content[position + _HEADER : (position := position + _HEADER + length)]
        if kind in (_WHOLE, _LAST_PIECE):
            yield Record.FromString(pieces)
            pieces = b""


def values(items):
    return {item.key or item.nested_key[0]: json.loads(item.value_json) for item in items}


def test_a_resumed_run_is_one_wandb_run_with_all_its_contents(tiny, tmp_path, in_child):
    flags = [*tiny(tmp_path, "a", "attention"), "--run.wandb=true", "--run.group=G", "--run.tags=[t]"]
    assert in_child(["fit", *flags], signal_at=(signal.SIGTERM, 3)) == 128 + signal.SIGTERM
    assert in_child(["fit", *flags]) == 0

    folder = RunFolder(tmp_path / "a")
    files = sorted(folder.path.glob("wandb/offline-run-*/*.wandb"))
    found = [record for path in files for record in records(path)]
    runs = [record.run for record in found if record.HasField("run")]
    assert len(files) == 2 and {run.run_id for run in runs} == {folder.wandb_id.read_text()}
    assert (runs[0].run_group, list(runs[0].tags)) == ("G", ["attention", "t"])
    config = values(item for record in found for item in record.config.update)
    assert (config["data.batch_size"], config["git_commit"]) == (1, git_commit())
    history = [values(record.history.item) for record in found if record.HasField("history")]
    assert [row["trainer/global_step"] for row in history if "train/loss" in row] == list(range(6))
    logged = {key for row in history for key in row}
    examples = {f"val/synthetic/{name}" for name in ("picture", "recording", "transcription")}
    assert {"val/score", "val/recordings", *examples} <= logged
    media = files[0].parent / "files" / "media"
    assert len(list(media.rglob("*.png"))) >= 2 and len(list(media.rglob("*.wav"))) == 2
    table = json.loads(next(media.rglob("*.table.json")).read_text())
    assert table["columns"][:2] == ["corpus", "recording"] and len(table["data"]) == 1
    (model,) = (record.artifact for record in found if record.artifact.type == "model")
    assert [(entry.path, entry.size) for entry in model.manifest.contents] == [
        ("best.ckpt", folder.best.stat().st_size)
    ]


@pytest.mark.parametrize(("host", "mode"), [("api.wandb.ai", "online"), ("example.org", "offline")])
def test_wandb_is_online_only_after_a_login(tmp_path, monkeypatch, host, mode):
    for name in "WANDB_MODE", "WANDB_API_KEY", "WANDB_BASE_URL", "WANDB_IDENTITY_TOKEN_FILE":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    assert wandb_mode() == "offline"
    (tmp_path / "netrc").write_text(f"machine {host}\n  login user\n  password made-up\n")
    assert wandb_mode() == mode
