import json
import os
import signal
import struct
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import wandb

from experiments.folders import RunFolder, write_text
from experiments.run import main
from experiments.tracking import git_commit, logged_in, wandb_choices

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


def test_a_resumed_run_is_one_wandb_run_with_all_its_contents(tiny, tmp_path, in_child, home):
    write_text(home / "wandb/settings", "[default]\nmode = offline\n")  # As `wandb offline` does.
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


@pytest.fixture
def server():
    """Stands in for wandb's, and is never available. `asked` lists the requests that it has had."""

    class Unavailable(BaseHTTPRequestHandler):
        def do_POST(self):
            self.server.asked.append(self.path)
            self.send_error(503)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Unavailable) as running:
        running.asked, running.host = [], f"127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.05,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def home(tmp_path, monkeypatch, server):
    """A user's home and working directory, after `wandb login --host` with that server."""
    for name in [name for name in os.environ if name.startswith("WANDB_") or name == "NETRC"]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("WANDB_ERROR_REPORTING", "false")
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    write_text(tmp_path / ".config/wandb/settings", f"[default]\nbase_url = http://{server.host}\n")
    log_in(tmp_path, server.host)
    return tmp_path


def log_in(home, host):
    (home / ".netrc").write_text(f"machine {host}\n  login user\n  password {'0' * 40}\n")
    (home / ".netrc").chmod(0o600)


def test_wandb_is_online_only_after_a_login_to_its_host(home):
    assert wandb_choices() == ("online", "notewright")
    log_in(home, "elsewhere.invalid")
    assert wandb_choices() == ("offline", "notewright")


def test_a_login_from_before_the_default_host_moved_counts(home):
    log_in(home, "api.wandb.ai")
    assert logged_in(wandb.Settings()) and not logged_in(wandb.Settings(base_url="http://127.0.0.1"))


@pytest.mark.parametrize("mode", ["offline", "disabled"])
def test_wandbs_own_settings_are_followed(home, server, monkeypatch, mode):
    write_text(home / "wandb/settings", f"[default]\nmode = {mode}\nproject = mine\n")
    assert wandb_choices() == (mode, "mine")
    (home / "scratch").mkdir()
    (home / "wandb").rename(home / "scratch/wandb")
    monkeypatch.setenv("WANDB_DIR", str(home / "scratch"))
    assert wandb_choices()[0] == mode
    assert not server.asked


def test_a_run_whose_server_is_out_of_reach_goes_on_offline(tiny, fitted, home, server, monkeypatch, capsys):
    monkeypatch.setenv("WANDB_INIT_TIMEOUT", "1")
    monkeypatch.setenv("WANDB_BASE_URL", f"http://{server.host}")
    assert main(["validate", *tiny(home, "a"), f"--ckpt_path={fitted().best}", "--run.wandb=true"]) == 0
    assert server.asked and capsys.readouterr().out.count("this run is offline") == 1
    (file,) = home.glob("a/wandb/offline-run-*/*.wandb")
    assert any("val/score" in values(record.history.item) for record in records(file))
