"""Train the network that places the notes of chordal music on a sheet, and export it."""

import argparse
import sys
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import onnx
import torch
from torch.nn.functional import cross_entropy
from tqdm import tqdm

from datamodules.rhythm import UNKNOWN, Piece, batches, pieces_of
from datamodules.rhythm.performances import asap_performances, generated_performance
from lightning_modules.optimisation import Optimiser, configure
from notewright.cli.messages import describe
from notewright.engines.tracing import traced
from notewright.errors import NotewrightError
from notewright.models.rhythm.networks import RhythmNetwork

_OPTIMISER = Optimiser("muon", lr=0.005, weight_decay=0.06, schedule="decay")
_BATCH, _NOTES = 24, 96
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
    rng = np.random.default_rng(0)
    try:
        arguments.output.parent.mkdir(parents=True, exist_ok=True)
        played = asap_performances(arguments.asap, "train") if arguments.asap else ()
        pieces = [piece for each in played for piece in pieces_of(each)]
        if arguments.asap and not pieces:
            raise NotewrightError(f"{arguments.asap}: no performances with their scores there")
        for _ in range(arguments.generated):
            pieces += pieces_of(generated_performance(rng), _GENERATED_WEIGHT)
        onnx.save(trained(pieces, arguments.steps, rng), arguments.output)
    except (NotewrightError, OSError) as error:
        print(f"rhythm: {describe(error)}", file=sys.stderr)
        return 1
    return 0


def trained(pieces: Sequence[Piece], steps: int, rng: np.random.Generator) -> onnx.ModelProto:
    torch.manual_seed(0)
    network = RhythmNetwork()
    parts = configure(_OPTIMISER, list(network.parameters()), lambda: steps)
    for batch in tqdm(islice(batches(pieces, _BATCH, _NOTES, rng), steps), total=steps, disable=None):
        features, distances, targets = map(torch.from_numpy, batch)
        network.zero_grad()
        cross_entropy(network(features, distances)["places"].mT, targets, ignore_index=UNKNOWN).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        parts["optimizer"].step()
        parts["lr_scheduler"]["scheduler"].step()
    return traced(network, "forward", {"features": features[:1], "distances": distances[:1]}, axes=(1,))


if __name__ == "__main__":
    sys.exit(main())
