"""Train, score and run a paper's model.

usage: notewright-run fit|validate|test|predict --config NAME [--config NAME ...] [--KEY VALUE ...]
       notewright-run cache --config NAME ... [--workers N] [--dry-run]
       notewright-run corpora ...
       notewright-run export-split|score-outputs --config NAME ... -o DIR

  fit       train; for example: fit --config nmp.yaml --trainer.max_epochs 5
  validate  score --ckpt_path on data.val
  test      score --ckpt_path on data.test
  predict   transcribe data.test with --ckpt_path
  cache     decode a config's corpora ahead of a fit, on several CPUs
  corpora   list or download corpora

  export-split   write data.test's audio and references, for another system
  score-outputs  score another system's outputs on data.test, as a row for a report

`fit --config nmp.yaml --print_config` shows every setting, and `fit --help` explains the common ones.
"""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

if not __package__:
    # Run as a script, whose siblings must not shadow other packages.
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from experiments.arguments import Request
from experiments.config import layered
from experiments.mistakes import exit_status


def main(argv: Sequence[str] | None = None) -> int:
    return exit_status(lambda: run(sys.argv[1:] if argv is None else argv))


def run(argv: Sequence[str]) -> int | None:
    if not argv or argv[0] in ("-h", "--help"):
        print(__doc__)
        return 0 if argv else 2
    if argv[0] == "corpora":
        from datamodules.corpora.command import main as corpora

        return corpora(list(argv[1:]))
    if argv[0] == "cache":
        from experiments.caching import main as cache

        return cache(argv[1:])
    if argv[0] in ("export-split", "score-outputs"):
        from experiments.other_systems import export_split, score_outputs

        return (export_split if argv[0] == "export-split" else score_outputs)(argv[1:])
    request = Request.parse(argv)
    layers = layered(request.configs)
    if all(os.environ.get(f"WANDB_{name}") for name in ("SWEEP_ID", "SWEEP_PARAM_PATH", "RUN_ID")):
        from experiments.agent import run_trial

        run_trial(request)
        return 0

    from experiments.cli import Runner

    Runner(request.stage, layers, request.overrides).execute()
    return 0


if __name__ == "__main__":
    sys.exit(main())
