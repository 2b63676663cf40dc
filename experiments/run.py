"""Train, score and run a paper's model.

usage: notewright-run fit|validate|test|predict --config NAME [--config NAME ...] [--KEY VALUE ...]
       notewright-run corpora ...

  fit       train; for example: fit --config nmp.yaml --trainer.max_epochs 5
  validate  score --ckpt_path on data.val
  test      score --ckpt_path on data.test
  predict   transcribe data.test with --ckpt_path
  corpora   list or download corpora

`fit --config nmp.yaml --print_config` shows every setting, and `fit --help` explains the common ones.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

if not __package__:
    # Run as a script, whose siblings must not shadow other packages.
    sys.path[0] = str(Path(__file__).resolve().parents[1])

from experiments import config
from experiments.mistakes import exit_status
from notewright.errors import NotewrightError, unknown

STAGES = ("fit", "validate", "test", "predict")


def main(argv: Sequence[str] | None = None) -> int:
    return exit_status(lambda: run(sys.argv[1:] if argv is None else argv))


def run(argv: Sequence[str]) -> int | None:
    if not argv or argv[0] in ("-h", "--help"):
        print(__doc__)
        return 0 if argv else 2
    command, *arguments = argv
    if command == "corpora":
        from datamodules.corpora.command import main as corpora

        return corpora(arguments)
    if command not in STAGES:
        raise unknown("command", command, [*STAGES, "corpora"])
    names, overrides = config.split_arguments(arguments)
    if not names and not any(word.startswith(("-h", "--help", "--model")) for word in overrides):
        raise NotewrightError(f"{command} needs a config, such as --config nmp.yaml")
    layers = config.layered(names)

    from experiments.cli import Runner

    Runner(command, layers, overrides)
    return 0


if __name__ == "__main__":
    sys.exit(main())
