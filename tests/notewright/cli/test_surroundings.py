"""The command among other processes: rival runs, killed runs, and streams that nobody reads."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from notewright import files
from notewright.formats import outputs

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell and signals")


@pytest.fixture
def take(command):
    soundfile.write("take.wav", np.sin(np.arange(8000) / 5) / 2, 8000)
    return "take.wav"


@pytest.mark.parametrize("has_links", [True, False])
@pytest.mark.parametrize(("flags", "status"), [([], 1), (["--skip-existing"], 0)])
def test_a_file_that_a_rival_run_writes_meanwhile_is_kept(
    command, take, monkeypatch, has_links, flags, status
):
    write_midi = outputs.write_midi

    def second(*arguments, **options):
        Path("take.mid").write_text("the rival's")
        return write_midi(*arguments, **options)

    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(outputs, "write_midi", second)
    if not has_links:
        monkeypatch.setattr(os, "link", refuse)
    outcome = command("transcribe", take, *flags)
    assert (outcome.status, Path("take.mid").read_bytes()) == (status, b"the rival's")
    assert "->" not in outcome.out and all("take.mid exists" in line for line in outcome.errors)
    assert sorted(path.name for path in Path().iterdir()) == ["take.mid", "take.wav"]


@posix_only
@pytest.mark.parametrize("streams", ["2>&-", ">&-", "<&- >&- 2>&-", "broken pipe"])
def test_streams_that_nobody_reads_fail_no_file(take, streams):
    reader, writer = os.pipe()
    os.close(reader)
    line = f'"$0" -m notewright transcribe {take} --threads 1 {streams.replace("broken pipe", "")}'
    stdout = writer if streams == "broken pipe" else subprocess.DEVNULL
    ended = subprocess.run(
        ["sh", "-c", line, sys.executable], stdout=stdout, stderr=subprocess.PIPE, check=False
    )
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (0, b"")
    assert Path("take.mid").read_bytes().startswith(b"MThd")


@posix_only
def test_a_killed_runs_partial_file_is_removed_and_a_living_runs_is_kept(command, take):
    program = (
        "import pathlib, sys; from notewright.files import atomic_path\n"
        "with atomic_path(pathlib.Path('other.mid')) as partial:\n"
        "    partial.touch(); print(flush=True); sys.stdin.read()"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdin=-1, stdout=-1) as writer:
        writer.stdout.readline()
        command("transcribe", take)
        kept = list(Path().glob(".partial-*"))
        writer.kill()
    for name, age_s in (".partial-0123456789ab.mid", 90_000), (".partial-notes.txt", 90_000):
        Path(name).touch()
        os.utime(name, (Path(name).stat().st_mtime - age_s,) * 2)
    files._remove_abandoned_files.cache_clear()  # As in a new process.
    command("transcribe", take, "--overwrite")
    assert (len(kept), list(Path().glob(".partial-*"))) == (1, [Path(".partial-notes.txt")])
