"""Opens a model by its name or path. It imports torch only for a model that needs it."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from notewright.engines.install import require_full_install
from notewright.errors import NotewrightError, unknown
from notewright.transcriber import Transcriber

if TYPE_CHECKING:
    from notewright.models.base import Model

WEIGHTS = Path(__file__).parents[1] / "weights"
_Kind = TypeVar("_Kind", bound=Transcriber)


def bundled_names() -> list[str]:
    return sorted(path.stem for path in WEIGHTS.glob("*.pt"))


def load_transcriber(
    model: str | Path, device: str = "cpu", threads: int | None = None, trust: Iterable[str] = ()
) -> Transcriber:
    """Open a bundled model, a checkpoint or an export. On a CPU, bundled models run on ONNX Runtime.

    A checkpoint with its author's own network or front end opens only if `trust` lists their modules.
    """
    if threads is not None and not 1 <= threads <= 1024:
        raise NotewrightError(f"the number of threads must be from 1 to 1024, not {threads}")
    path = locate_model(model)
    if device == "cpu":
        exported = path.with_suffix(".onnx") if model in bundled_names() else path
        if _is_onnx(exported) and exported.exists():
            from notewright.engines.runtime import open_onnx

            if (opened := open_onnx(exported, threads)) is not None:
                return with_bundled_models(opened, device, threads)

    require_full_install(f"{model}: this model" if device == "cpu" else f"the device {device!r}")
    import torch

    if threads is not None:
        torch.set_num_threads(threads)
    loaded = with_bundled_models(load_torch_model(path, trust), device, threads)
    try:
        return loaded.to(torch.device(device))
    except (AssertionError, RuntimeError) as error:
        raise NotewrightError(f"cannot use the device {device!r}: {str(error).splitlines()[0]}") from error


def with_bundled_models(transcriber: _Kind, device: str = "cpu", threads: int | None = None) -> _Kind:
    """Let a transcriber load the bundled models that it builds on, to run as it does itself."""
    transcriber.load_bundled = partial(load_transcriber, device=device, threads=threads)
    return transcriber


def load_torch_model(model: str | Path, trust: Iterable[str] = ()) -> "Model":
    """Open bundled weights, a checkpoint or Basic Pitch's `nmp.onnx` as a model that can be trained."""
    path = locate_model(model)
    require_full_install(f"{model}: opening its weights")
    if _is_onnx(path):
        from notewright.engines.basic_pitch import import_released

        return import_released(path)

    from notewright.engines.checkpoints import load_model

    return load_model(path, trust)


def _is_onnx(path: Path) -> bool:
    return path.suffix.lower() == ".onnx"


def locate_model(model: str | Path) -> Path:
    """Return the file that a bundled model's name or a path stands for."""
    if model in bundled_names():
        return WEIGHTS / f"{model}.pt"
    path = Path(model).expanduser()
    if path.is_file():
        return path
    if path.is_dir():
        raise NotewrightError(f"{path}: a folder, where a model's name or a checkpoint file is needed")
    if path.suffix or len(path.parts) > 1:
        raise NotewrightError(f"{path}: no such model file")
    raise unknown("model", str(model), bundled_names())
