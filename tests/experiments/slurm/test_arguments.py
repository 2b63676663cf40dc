"""What the scripts ask of srun, with a stand-in for it."""

import os
import shutil
import subprocess

import pytest

from experiments.sweep import ARRAY_SCRIPT


@pytest.mark.parametrize("script", sorted(ARRAY_SCRIPT.parent.glob("*.sbatch")), ids=lambda path: path.stem)
def test_a_task_gets_the_cpus_that_the_job_asked_for(script, tmp_path):
    (tmp_path / "srun").write_text('#!/bin/sh\necho "$@"\n')
    (tmp_path / "srun").chmod(0o755)
    environment = {"PATH": f"{tmp_path}{os.pathsep}{os.defpath}", "SLURM_CPUS_PER_TASK": "7", "PYTHON": "py"}
    given = subprocess.check_output([shutil.which("bash"), script], env=environment, text=True).split()
    assert "--cpus-per-task=7" in given[: given.index("py")]
