"""Run a wandb sweep file without a server, then write its report.

Arguments after `--` go to every trial, and a --config among them replaces the file's own. The same
command again skips finished trials and resumes the others.
"""

import argparse
import importlib
import multiprocessing
import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

if not __package__:
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from experiments import run
from experiments.arguments import Request
from experiments.config import flattened, layered, locate
from experiments.folders import RunFolder, fingerprint, write_text
from experiments.mistakes import exit_status
from experiments.report import write_report
from experiments.trials import SWEEPS, Trial, read_trials, refuse_unfinished_source
from notewright.errors import NotewrightError, unknown

ARRAY_SCRIPT = Path(__file__).parent / "slurm" / "sweep.sbatch"


@dataclass(frozen=True)
class TrialJob:
    """The commands that run one trial, and the folder that they write."""

    folder: RunFolder
    commands: list[list[str]]
    identity: str

    @classmethod
    def of(cls, trial: Trial, out: Path, test: bool) -> "TrialJob":
        folder, own = RunFolder(out / trial.name), trial.request.argv()
        place = [
            f"--trainer.default_root_dir={out}",
            f"--run.name={trial.name}",
            f"--run.group={trial.label}",
        ]
        commands = [[*own, *place]]
        if test and trial.request.stage == "fit":
            commands.append(["test", *own[1:], *place, f"--ckpt_path={folder.best}"])
        return cls(folder, commands, fingerprint([layered(trial.request.configs), own, len(commands)]))

    def finished(self) -> bool:
        """Tell whether the trial has been run to its end with these very settings."""
        return self.folder.finished.exists() and self.folder.finished.read_text() == self.identity

    def run_forked(self) -> int:
        """Run each command in a forked process, so that a crash costs one trial and imports are shared."""
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        for command in self.commands:
            _import_ahead(command)
            process = context.Process(target=_run_logged, args=(command, self.folder.log))  # type: ignore[attr-defined]
            process.start()
            process.join()
            if process.exitcode:
                return process.exitcode
        return 0

    def run_here(self) -> int:
        """Run the commands in this process, so that Slurm's signals reach the trainer."""
        return next(filter(None, map(run.main, self.commands)), 0)


def main(argv: Sequence[str] | None = None) -> int:
    return exit_status(lambda: sweep(list(sys.argv[1:] if argv is None else argv)))


def sweep(argv: list[str]) -> int:
    divide = argv.index("--") if "--" in argv else len(argv)
    own, base = argv[:divide], argv[divide + 1 :]
    if "--sbatch" in own[:-1]:  # Its value starts with dashes, which argparse would take for a flag.
        place = own.index("--sbatch")
        own[place : place + 2] = [f"--sbatch={own[place + 1]}"]
    options = _parser().parse_args(own)
    if options.sbatch and not options.slurm:
        raise NotewrightError("--sbatch needs --slurm")
    path = locate(options.file, SWEEPS)
    out = (options.out or Path("runs") / path.stem).expanduser()
    trials = read_trials(path, options.seeds, base)
    folders = {out / trial.name for trial in trials}
    jobs = [TrialJob.of(trial, out, test=not options.no_test) for trial in _chosen(trials, options.rows)]
    pending = [number for number, job in enumerate(jobs) if not job.finished()]
    if options.list:
        for number, job in enumerate(jobs):
            print(f"{number}\t{'to do' if number in pending else 'finished'}\t{job.folder.path}")
        return 0
    if options.trial is not None:
        if not 0 <= options.trial < len(jobs):
            raise NotewrightError(f"--trial must be from 0 to {len(jobs) - 1}")
        pending = [options.trial] if options.trial in pending else []
    elif options.slurm and pending:
        return _submit(pending, argv, options.sbatch)

    here = options.trial is not None
    failed = [jobs[number] for number in pending if not _run(jobs[number], here, folders)]
    done = [job.folder for job in jobs if job.finished()]
    if done and _is_first_task():
        unfinished = [job.folder.path.name for job in jobs if job.folder not in done]
        print(f"\n{write_report(done, out / 'report', scores=options.scores, unfinished=unfinished)}")
    print(f"{len(done)} of {len(jobs)} trials finished.")
    for job in failed:
        print(f"failed: {job.folder.path}{_last_words(job.folder.log)}", file=sys.stderr)
    return 1 if failed else 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="a sweep file, in the working directory or among the shipped ones")
    parser.add_argument("--seeds", type=int, nargs="+", default=[], help="run every row with each of these")
    parser.add_argument("--rows", nargs="+", default=[], help="run only the rows of these names")
    parser.add_argument("--out", type=Path, help="the folder for runs and report (default: runs/FILE)")
    parser.add_argument(
        "--no-test", action="store_true", help="do not score the best checkpoints on data.test"
    )
    parser.add_argument("--scores", nargs="+", default=[], help="report only these scores")
    parser.add_argument("--list", action="store_true", help="list the trials and stop")
    parser.add_argument("--trial", type=int, help="run only the trial with this number in --list")
    parser.add_argument("--slurm", action="store_true", help="submit the unfinished trials as a job array")
    parser.add_argument(
        "--sbatch",
        type=shlex.split,
        action="extend",
        default=[],
        metavar="OPTIONS",
        help="with --slurm, options for sbatch, such as '--gpus-per-node=1 --partition=gpu'",
    )
    return parser


def _chosen(trials: list[Trial], rows: Sequence[str]) -> list[Trial]:
    def is_in(trial: Trial, row: str) -> bool:
        return trial.label == row or (trial.label.startswith(f"{row}, ") and "=" in trial.label)

    for row in rows:
        if not any(is_in(trial, row) for trial in trials):
            raise unknown("row", row, {trial.label for trial in trials})
    return [trial for trial in trials if not rows or any(is_in(trial, row) for row in rows)]


def _run(job: TrialJob, here: bool, trial_folders: set[Path]) -> bool:
    print(f"Running {job.folder.path}", flush=True)
    job.folder.path.mkdir(parents=True, exist_ok=True)
    job.folder.finished.unlink(missing_ok=True)
    if exit_status(
        lambda: refuse_unfinished_source(Request.parse(job.commands[0]), trial_folders.__contains__)
    ):
        return False
    if job.run_here() if here else job.run_forked():
        return False
    if _is_first_task():
        write_text(job.folder.finished, job.identity)
    return True


def _is_first_task() -> bool:
    return os.environ.get("SLURM_PROCID", "0") == "0"


def _import_ahead(command: Sequence[str]) -> None:
    """Import the trial's modules before forking, so that later trials need not."""
    importlib.import_module("experiments.cli")
    config = flattened(layered(Request.parse(command).configs))
    for key in "model.class_path", "data.class_path":
        with suppress(Exception):  # The trial will report it.
            importlib.import_module(config[key].rpartition(".")[0])


def _run_logged(command: list[str], log: Path) -> None:
    with log.open("a", buffering=1, encoding="utf-8", errors="backslashreplace") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
        sys.stdout = sys.stderr = open(1, "w", buffering=1, encoding="utf-8", closefd=False)  # noqa: SIM115
    # Lightning starts further ranks by repeating what it takes to be the command line.
    sys.argv, sys.modules["__main__"].__spec__ = [run.__file__, *command], None
    sys.exit(run.main(command))


def _last_words(log: Path) -> str:
    lines = log.read_text(encoding="utf-8", errors="replace").strip().splitlines() if log.exists() else []
    return f": {lines[-1]} (see {log.name})" if lines else ""


def _submit(pending: Sequence[int], argv: Sequence[str], options: Sequence[str]) -> int:
    array = f"--array={','.join(map(str, pending))}"
    environment = os.environ | {"PYTHON": sys.executable}
    if not any("gpu" in word or word.startswith("-G") for word in options) and "SBATCH_G" not in " ".join(
        os.environ
    ):
        print("These jobs ask for no GPU. To do so, add --sbatch='--gpus-per-node=1'.", flush=True)
    command = ["sbatch", *options, array, str(ARRAY_SCRIPT), *argv]
    return subprocess.run(command, env=environment, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
