"""On a real scheduler, which `make test-slurm` starts."""

import os
import subprocess
import sys
import time

import pytest

from experiments import sweep
from experiments.config import flattened, read_yaml
from experiments.folders import RunFolder, read_metrics
from experiments.run import main
from notewright.engines.checkpoints import read_checkpoint

pytestmark = pytest.mark.skipif("NOTEWRIGHT_TEST_SLURM" not in os.environ, reason="run by `make test-slurm`")


@pytest.fixture(autouse=True)
def submitting_from_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHON", sys.executable)
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    yield
    for log in tmp_path.glob("slurm-*.out"):
        print(log.read_text())


def slurm(*command):
    return subprocess.check_output(command, text=True).strip()


def submit(script, options, arguments):
    return slurm("sbatch", "--parsable", *options, sweep.ARRAY_SCRIPT.with_name(script), "fit", *arguments)


def wait_until(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.3)


def final_states(job):
    wait_until(lambda: not slurm("squeue", "--noheader"))
    return slurm("squeue", "--noheader", "--array", "--states=all", "--format=%T", f"--jobs={job}").split()


def test_a_two_task_job_is_one_run(tiny, tmp_path):
    job = submit("nodes.sbatch", ["--nodes=1", "--ntasks-per-node=2"], tiny("runs"))
    assert final_states(job) == ["COMPLETED"]
    (folder,) = map(RunFolder, (tmp_path / "runs").iterdir())
    assert read_checkpoint(folder.last)["global_step"] == 6
    assert "MEMBER: 2/2" in (tmp_path / f"slurm-{job}.out").read_text()


def test_an_arrays_jobs_keep_to_their_own_folders(tiny, tmp_path):
    job = submit("array.sbatch", ["--array=3-4"], tiny("runs"))
    assert final_states(job) == ["COMPLETED"] * 2
    folders = list(map(RunFolder, sorted((tmp_path / "runs").iterdir())))
    assert [flattened(read_yaml(folder.config))["seed_everything"] for folder in folders] == [3, 4]
    assert read_metrics(folders[0].metrics) != read_metrics(folders[1].metrics)


def test_a_signalled_job_is_requeued_and_ends_as_an_unbroken_one(tiny, tmp_path, assert_same_weights):
    longer = ["--data.steps_per_epoch=60", "--trainer.max_epochs=1"]
    job = submit("job.sbatch", [], [*tiny("runs"), *longer])
    wait_until(lambda: list(tmp_path.glob("runs/*/metrics.csv")))
    slurm("scancel", "--signal=USR1", job)
    assert final_states(job) == ["COMPLETED"]
    assert "Restarts=1" in slurm("scontrol", "show", "job", job)
    assert "Resuming from" in (tmp_path / f"slurm-{job}.out").read_text()
    (folder,) = map(RunFolder, (tmp_path / "runs").iterdir())
    assert main(["fit", *tiny(tmp_path, "unbroken"), *longer]) == 0
    assert_same_weights(folder.last, RunFolder(tmp_path / "unbroken").last)


def test_a_sweep_runs_as_an_array(tiny, tmp_path):
    command = [
        "nmp-ablation.yaml",
        "--rows",
        "NMP-P",
        "NMP-H",
        "--out",
        "out",
        "--slurm",
        "--",
        *tiny("runs"),
    ]
    assert sweep.main(command) == 0
    wait_until(lambda: not slurm("squeue", "--noheader"))
    report = (tmp_path / "out" / "report.md").read_text()
    assert "| NMP-P | 1 |" in report and "| NMP-H | 1 |" in report
