"""Save a checkpoint's model alone: as ONNX, or as weights without the optimiser."""

import argparse
from pathlib import Path

from notewright.audio import Audio
from notewright.cli.messages import say
from notewright.cli.trusting import add_trust_argument
from notewright.engines.install import require_full_install
from notewright.engines.loading import load_torch_model
from notewright.errors import NotewrightError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("checkpoint", metavar="CHECKPOINT", help="a checkpoint's path or a bundled model's name")
    add("output", type=Path, metavar="OUT", help="a name that ends in .onnx or .pt")
    add("--half", action="store_true", help="store a .pt file's matrices as float16, at half the size")
    add(
        "--int8",
        nargs="+",
        default=[],
        type=Path,
        metavar="AUDIO",
        help="make an .onnx file's convolutions 8-bit, for speed, calibrated on a few typical recordings",
    )
    add_trust_argument(parser)
    add("--overwrite", action="store_true", help="replace OUT if it exists")


def run(arguments: argparse.Namespace) -> int:
    path, checkpoint = arguments.output, Path(arguments.checkpoint).expanduser()
    suffix = path.suffix.lower()
    if suffix not in (".onnx", ".pt"):
        raise NotewrightError(f"{path}: the name must end in .onnx or .pt")
    if arguments.half and suffix != ".pt":
        raise NotewrightError("--half applies only to a .pt file")
    if arguments.int8 and suffix != ".onnx":
        raise NotewrightError("--int8 applies only to an .onnx file")
    if path.exists() and checkpoint.exists() and path.samefile(checkpoint):
        raise NotewrightError(f"{path}: this is the checkpoint itself; choose another name")
    if path.exists() and not arguments.overwrite:
        raise NotewrightError(f"{path}: exists; give --overwrite to replace it")

    require_full_install("exporting")
    model = load_torch_model(arguments.checkpoint, arguments.trust)
    if suffix == ".onnx":
        from notewright.engines.export import export_onnx

        export_onnx(model, path, [Audio.from_file(each.expanduser()) for each in arguments.int8])
    else:
        from notewright.engines.checkpoints import save_weights

        save_weights(model, path, arguments.half)
    say(f"{arguments.checkpoint} -> {path}")
    return 0
