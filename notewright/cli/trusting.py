"""The flag `--trust`, which every command that opens a checkpoint has."""

import argparse


def add_trust_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trust",
        action="append",
        default=[],
        metavar="MODULE",
        help="let the checkpoint name its own network or front end in this module, whose code then runs",
    )
