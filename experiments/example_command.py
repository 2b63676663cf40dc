"""Builds the `notewright transcribe` command that a fit prints at its end."""

import re
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

import soundfile

from datamodules.cache import CachedRecording
from experiments.folders import RunFolder
from notewright.engines.trust import ALWAYS_TRUSTED
from notewright.files import atomic_path
from notewright.models.base import Model

_EXAMPLE_S = 10


def transcribe_command(
    folder: RunFolder, weights: Path, model: Model, example: CachedRecording | None
) -> str:
    """Return a command that tries `weights`, and write the opening of `example` into the folder for it."""
    audio, tempo_bpm = Path("take.wav"), 120.0
    if example:
        audio, score = folder.example, example.labels().score
        tempo_bpm = score.meter.tempo_bpm if score else tempo_bpm
        samples = example.read(0, min(example.length(), _EXAMPLE_S * example.sample_rate))
        with atomic_path(audio) as partial, partial.open("wb") as file:
            soundfile.write(file, samples, example.sample_rate, "FLOAT", format="WAV")
    words = [
        *_program(),
        "transcribe",
        str(audio),
        "-o",
        str(folder.path),
        "--overwrite",
        *(word for module in _own_modules(model) for word in ("--trust", module)),
        "--model",
        str(weights),
    ]
    return _command_line([*words, "--tempo", f"{tempo_bpm:g}"] if model.capabilities.needs_meter else words)


def _command_line(words: list[str]) -> str:
    """Quote the words for this platform's shell. Windows's cmd knows no single quotes."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w.:/\\-]+", word) else f'"{word}"' for word in words)


def _own_modules(model: Model) -> list[str]:
    """Return the fewest modules that must be trusted to open the model's checkpoint."""
    parts = [nested for part in model.own_parts.values() for nested in part.with_nested()]
    modules = {name for part in parts for name in (part.module_name, part.import_class().__module__)}
    modules.discard(ALWAYS_TRUSTED)
    return sorted(name for name in modules if not any(name.startswith(f"{other}.") for other in modules))


def _program() -> list[str]:
    """Return the words that run this environment's `notewright`, which may not be on the PATH."""
    script = shutil.which("notewright", path=sysconfig.get_path("scripts"))
    if script is None:
        return [sys.executable, "-m", "notewright"]
    if (on_path := shutil.which("notewright")) and Path(on_path).samefile(script):
        return ["notewright"]
    return [str(Path(script).relative_to(Path.cwd())) if Path.cwd() in Path(script).parents[1:] else script]
