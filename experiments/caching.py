"""Decode a config's corpora into the cache, so that a GPU job need not. It takes the arguments of `fit`."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any

from datamodules.filling import fill, recordings_of
from experiments.arguments import Request
from experiments.cli import Runner
from experiments.config import layered
from notewright.chunking import usable_cores


class WithoutTrainer(Runner):
    """Builds the model and the data only, since the job's devices may not exist on this machine."""

    def instantiate_trainer(self, **kwargs: Any) -> Any:
        return None


def main(argv: Sequence[str]) -> int:
    parser = argparse.ArgumentParser("notewright-run cache", description=__doc__, allow_abbrev=False)
    parser.add_argument(
        "--workers", type=int, default=usable_cores(), help="processes (default: %(default)s)"
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="state the size, check the free space and stop"
    )
    options, others = parser.parse_known_args(argv)
    if options.workers < 1:
        parser.error("--workers must be at least 1")
    request = Request.parse(["cache", *others])
    runner = WithoutTrainer(request.stage, layered(request.configs), request.overrides)
    data = runner.datamodule
    if not hasattr(type(data), "sample_rate"):  # This DataModule takes its rate from the model.
        data.sample_rate = runner.model.model.sample_rate
    recordings = recordings_of(data, runner.config["data"]["init_args"].as_dict())
    faults = fill(recordings, data.cache_dir, options.workers, options.dry_run)
    for fault in faults:
        print(f"error: {fault}", file=sys.stderr)
    return 1 if faults else 0
