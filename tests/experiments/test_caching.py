import re
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from experiments.run import main


@pytest.fixture
def takes(tmp_path):
    """Three recordings of 5 s, and the arguments that cache only them."""
    (folder := tmp_path / "takes").mkdir()
    for name in "abc":
        soundfile.write(folder / f"{name}.wav", 0.1 * np.sin(np.arange(40000)), 8000)
        (folder / f"{name}.notes.csv").write_text("onset,offset,pitch\n0,1,60\n")
    lists = [f"--data.train=[{folder}]", f"--data.val=[{folder}]", "--data.test=[]"]
    return ["cache", "--config=nmp.yaml", *lists, f"--data.cache_dir={tmp_path}/cache"]


def test_a_run_finds_all_its_audio_in_the_cache(paper, tiny, tmp_path):
    flags = [
        *tiny(tmp_path / "runs", "a", paper),
        f"--data.cache_dir={tmp_path}/cache",
        "--trainer.max_steps=1",
    ]
    if paper == "vocano":
        flags.append("--data.unlabelled=[{corpus: synthetic, kind: singer, count: 1, duration_s: 3}]")
    assert main(["cache", *flags, "--workers=2", "--trainer.accelerator=gpu"]) == 0
    assert not (tmp_path / "runs").exists()
    cached = set(tmp_path.glob("cache/*.f16"))
    assert main(["fit", *flags]) == main(["test", *flags]) == 0
    assert set(tmp_path.glob("cache/*.f16")) == cached


def test_the_size_is_stated_first_and_nothing_is_done_twice(takes, tmp_path, capsys):
    assert main([*takes, "--dry-run"]) == 0
    assert not (tmp_path / "cache").exists()
    stated = re.search(r"3 more take about (\S+) MB", capsys.readouterr().out)[1]
    assert main(takes) == 0
    assert "3/3" in capsys.readouterr().err.partition("Caching")[2]
    assert stated == f"{sum(path.stat().st_size for path in tmp_path.glob('cache/*.f16')) / 1e6:.1f}" == "0.7"
    assert main(takes) == 0
    assert capsys.readouterr().out.splitlines()[-1].startswith("3 of 3 recordings are in")


def test_a_disk_that_is_too_small_is_left_alone(takes, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=500_000))
    assert main(takes) == 1
    assert f"{tmp_path}/cache: 0.7 MB must be free" in capsys.readouterr().err
    assert not (tmp_path / "cache").exists()


def test_every_bad_file_is_named_and_the_rest_is_cached(takes, tmp_path, capsys):
    (tmp_path / "takes/a.wav").write_text("no audio")
    (tmp_path / "takes/b.notes.csv").write_text("onset,offset,pitch\n0,soon,60\n")
    assert main([*takes, "--workers=2"]) == 1
    first, second = (line for line in capsys.readouterr().err.splitlines() if line.startswith("error"))
    assert "a.wav" in first and "b.notes.csv" in second
    assert len(list(tmp_path.glob("cache/*.f16"))) == 1
