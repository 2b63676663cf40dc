"""Train the network that places the notes of chordal music on a sheet, and export it.

This is short for `notewright-run fit --config rhythm.yaml` and `notewright export`, and keeps no run folder.
"""

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from datamodules.rhythm.performances import asap_performances
from experiments.cli import Runner
from experiments.config import layered
from notewright.cli.messages import describe
from notewright.engines.export import export_onnx
from notewright.errors import NotewrightError

# How often a generated piece is drawn, against one of ASAP of the same length.
_GENERATED_WEIGHT = 0.2


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m experiments.rhythm", description=__doc__)
    parser.add_argument("output", type=Path, help="the ONNX file to write")
    parser.add_argument("--asap", type=Path, metavar="DIR", help="without it, only generated music is learnt")
    parser.add_argument("--generated", type=int, default=600, help="pieces (default: %(default)s)")
    parser.add_argument("--steps", type=int, default=5000, help="default: %(default)s")
    arguments = parser.parse_args(argv)
    if min(arguments.generated, arguments.steps) < 1:
        parser.error("--generated and --steps must be at least 1")
    train: list[Any] = [
        {"corpus": "played-rhythms", "count": arguments.generated, "weight": _GENERATED_WEIGHT}
    ]
    train += ["asap"] if arguments.asap else []
    flags = [f"--data.train={json.dumps(train)}", f"--data.steps_per_epoch={arguments.steps}"]
    flags += ["--trainer.enable_checkpointing=false", "--run.wandb=false"]
    try:
        arguments.output.parent.mkdir(parents=True, exist_ok=True)
        if arguments.asap and next(asap_performances(arguments.asap, "train"), None) is None:
            raise NotewrightError(f"{arguments.asap}: no performances with their scores there")
        with TemporaryDirectory() as folder:
            if arguments.asap:
                Path(folder, "asap").symlink_to(arguments.asap.resolve())
            flags += [f"--data.root={folder}", f"--trainer.default_root_dir={folder}"]
            runner = Runner("fit", layered(["rhythm.yaml"]), flags)
            runner.trainer.fit(runner.model, datamodule=runner.datamodule)
        export_onnx(runner.model.model.eval(), arguments.output)
    except (NotewrightError, OSError) as error:
        print(f"rhythm: {describe(error)}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
