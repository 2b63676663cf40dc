"""Times a float32 training step of the paper's NMP, with its front end and data, beside the plain port's."""

import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.costs import Cost, comparison, in_turns, last_line, run

BATCH_SIZE = 16


def beside_plain_port(steps: int, repeats: int) -> Iterator[str]:
    def step_cost(side: str) -> Cost:
        cost, output = run(
            [sys.executable, "-m", "benchmarks.training_steps", side, str(steps), str(BATCH_SIZE)]
        )
        return Cost(float(last_line(output)), cost.peak_mb)

    pairs = in_turns([partial(step_cost, "ours"), partial(step_cost, "plain")], repeats)
    yield comparison(f"a training step at batch {BATCH_SIZE}", ("Notewright", "plain port"), pairs)
