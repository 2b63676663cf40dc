"""Downloads that are cut off, from a server on loopback that stands in for vocadito's."""

import hashlib
import io
import json
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

from datamodules.corpora.command import main
from datamodules.corpora.mirdata.indexed import mirdata_module


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, body = self.server, self.server.files[self.path]
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) * server.sends_ranges
        if self.path == "/all.zip":
            server.starts.append(start)
        if start >= len(body):
            return self.send_error(416)
        self.send_response(206 if start else 200)
        self.send_header("Content-Length", str(len(body) - start))
        self.end_headers()
        most = server.cuts.pop(0) if server.cuts and self.path == "/all.zip" else None
        self.wfile.write(body[start:][:most])

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(put, monkeypatch):
    """`cuts` lists how many bytes of the archive each request gets, and `starts` where each began."""
    paths = {"audio": "1.wav", "f0": "f0.csv", "notesA1": "a.csv", "notesA2": "a.csv", "lyrics": None}
    index = {"version": "1", "tracks": {"1": {key: [path, None] for key, path in paths.items()}}}
    with zipfile.ZipFile(archive := io.BytesIO(), "w") as file:
        file.write(put("1.wav"), "1.wav")
        file.writestr("f0.csv", "0,0\n0.01,440\n")
        file.writestr("a.csv", "0,440,0.5\n1,440,0.5\n")
        file.writestr("vocadito_metadata.csv", "track_id,singer_id,average_pitch,language\n1,S1,50,Tagalog\n")
    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.files = {"/index.json": json.dumps(index).encode(), "/all.zip": archive.getvalue()}
    server.cuts, server.starts, server.sends_ranges = [], [], True
    loader = mirdata_module("vocadito")
    for remote, path in (loader.INDEXES["1.0"].remote, "/index.json"), (loader.REMOTES["zenodo"], "/all.zip"):
        monkeypatch.setattr(remote, "url", f"http://127.0.0.1:{server.server_port}{path}")
        monkeypatch.setattr(remote, "checksum", hashlib.md5(server.files[path]).hexdigest())
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def download(tmp_path):
    return lambda name="vocadito": main(["--root", str(tmp_path), "--download", name])


@pytest.mark.parametrize(("sends_ranges", "starts"), [(True, [0, 500, 500, 1200]), (False, [0, 0, 0, 0])])
def test_a_lost_connection_is_taken_up_again(server, download, sends_ranges, starts):
    server.cuts, server.sends_ranges = [500, 0, 700], sends_ranges
    assert download() == 0 and server.starts == starts


def test_a_download_that_gave_up_carries_on_in_the_next_run(server, download, capsys):
    server.cuts = [500, 0, 0, 0, 0]
    assert download() == 1 and "run the command again to carry on" in capsys.readouterr().err
    assert download() == 0 and server.starts[-1] == 500


@pytest.mark.parametrize(("left", "starts"), [("start", [300]), ("other", [300, 0]), ("longer", [10**4, 0])])
def test_what_a_killed_download_left_is_completed_or_replaced(server, download, put, left, starts):
    leftovers = {"start": server.files["/all.zip"][:300], "other": bytes(300), "longer": bytes(10**4)}
    put(f"vocadito/{mirdata_module('vocadito').REMOTES['zenodo'].filename}", "").write_bytes(leftovers[left])
    put("vocadito/vocadito_index_1.0.json", '{"version": ')
    assert download() == 0 and server.starts == starts
    assert download() == 0 and server.starts == starts


def test_any_loader_is_downloaded_by_its_name(server, download, parts):
    assert download("mirdata:vocadito") == 0
    np.testing.assert_allclose(parts("mirdata:vocadito")["train"]["1"].labels().notes.pitch_midi, 69)
