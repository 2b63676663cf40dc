"""Runs a trial for `wandb agent`, with the folder, test and report that sweep.py would give it."""

import os
from contextlib import suppress
from pathlib import Path

from experiments.arguments import Request
from experiments.cli import Runner
from experiments.config import layered, read_yaml
from experiments.folders import RunFolder, write_text
from experiments.report import write_report
from experiments.reporting.runs import find_runs
from experiments.trials import Trial, lone_trial, refuse_unfinished_source


def run_trial(request: Request) -> None:
    """Fit and test one point of a sweep, then rewrite the sweep's report."""
    if request.setting("run.name"):  # The sweep places its runs itself.
        Runner(request.stage, layered(request.configs), request.overrides).execute(then_test=True)
        return
    parameters = read_yaml(Path(os.environ["WANDB_SWEEP_PARAM_PATH"]))
    trial = lone_trial({key: x["value"] for key, x in parameters.items() if isinstance(x, dict)}, request)
    out = (
        Path(request.setting("trainer.default_root_dir") or "runs").expanduser()
        / os.environ["WANDB_SWEEP_ID"]
    )
    folder = _claim(out, trial)
    overrides = [*request.overrides, f"--trainer.default_root_dir={out}", f"--run.name={folder.path.name}"]
    if request.setting("run.group") is None or trial.label.startswith(f"{request.setting('run.group')}, "):
        overrides.append(f"--run.group={trial.label}")
    placed = Request(request.stage, request.configs, overrides)
    refuse_unfinished_source(placed, lambda source: source.parent == out)
    runner = Runner(placed.stage, layered(placed.configs), placed.overrides)
    runner.execute(then_test=True)
    if runner.trainer.is_global_zero:
        write_text(folder.finished, "")
        done = [each for each in find_runs([out]) if each.finished.exists()]
        if any(each.summary(split).exists() for each in done for split in ("val", "test")):
            print(f"\n{write_report(done, out / 'report')}")


def _claim(out: Path, trial: Trial) -> RunFolder:
    """Return the trial's usual folder, or one of its own if a random search tries a point twice."""
    folder, run_id = RunFolder(out / trial.name), os.environ["WANDB_RUN_ID"]
    folder.path.mkdir(parents=True, exist_ok=True)
    with suppress(FileExistsError), folder.wandb_id.open("x") as file:
        file.write(run_id)
    return folder if folder.wandb_id.read_text() == run_id else RunFolder(out / f"{trial.name}_{run_id}")
