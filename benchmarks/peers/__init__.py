"""The systems that ours are measured against, each at its defaults and in an environment of its own."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.costs import run
from benchmarks.systems import Command, System
from notewright.errors import NotewrightError, unknown

NAMES = "basic-pitch", "swiftf0", "harmonica", "harmonica-nano"
CHECKOUT = Path(__file__).resolve().parents[2]

# Its declared dependencies would bring an old TensorFlow, which starts far more slowly than ONNX Runtime.
_BASIC_PITCH = (
    "onnxruntime librosa mir_eval pretty_midi resampy scikit-learn setuptools<80 typing_extensions",
    "--no-deps basic-pitch==0.4.0",
)
_SWIFTF0 = "swift-f0[audio,midi]==0.3.0"
_HARMONICA = "harmonica-amt==0.3.0"


@dataclass(frozen=True)
class BasicPitch(System):
    program: Path
    name, midi_ending, table_ending = "Basic Pitch", "_basic_pitch.mid", "_basic_pitch.csv"

    def command(self, audio: Sequence[Path], folder: Path, tables: bool) -> Command:
        return [self.program, folder, *audio, *(["--save-note-events"] if tables else [])]


@dataclass(frozen=True)
class SwiftF0(System):
    python: Path
    name = "SwiftF0"

    def command(self, audio: Sequence[Path], folder: Path, tables: bool) -> Command:
        return [*_script(self.python, "run_swiftf0.py"), "tables" if tables else "midi", folder, *audio]


@dataclass(frozen=True)
class Harmonica(System):
    python: Path
    size: str

    @property
    def name(self) -> str:
        return f"Harmonica {self.size}"

    def command(self, audio: Sequence[Path], folder: Path, tables: bool) -> Command:
        if tables:
            return [*_script(self.python, "run_harmonica.py"), self.size, folder, *audio]
        (path,) = audio
        midi = folder / f"{path.stem}.mid"
        return [self.python.with_name("harmonica-amt"), path, "-o", midi, "--model", self.size]


def open_peer(name: str, root: Path, basic_pitch: Path | None = None) -> System:
    """Return a peer, installed under `root` on first use. `basic_pitch` names an existing environment."""
    if name not in NAMES:
        raise unknown("peer", name, NAMES)
    if name == "swiftf0":
        return SwiftF0(_environment(root / ".venv-swiftf0", [_SWIFTF0]))
    if name.startswith("harmonica"):
        python = _environment(root / ".venv-harmonica", [_HARMONICA], needs=(3, 12))
        return Harmonica(python, name.partition("-")[2] or "medium")
    if basic_pitch is None:
        return BasicPitch(_environment(root / ".venv-basic-pitch", _BASIC_PITCH).with_name("basic-pitch"))
    program = basic_pitch.expanduser().absolute() / "bin" / "basic-pitch"
    if not program.exists():
        raise NotewrightError(f"{basic_pitch}: not an environment with bin/basic-pitch")
    return BasicPitch(program)


def _environment(folder: Path, installs: Sequence[str], needs: tuple[int, int] = (3, 11)) -> Path:
    """Return the Python of an environment in which pip has installed each of these lines."""
    folder = folder.expanduser().absolute()
    python, record, wanted = folder / "bin" / "python", folder / ".installed", "\n".join(installs)
    if not record.exists() or record.read_text() != wanted:
        print(f"Installing {installs[-1].split()[-1]} in {folder}", file=sys.stderr)
        if not python.with_name("pip").exists():
            run([_python_of_at_least(needs), "-m", "venv", folder])
        for line in installs:
            run([python, "-m", "pip", "install", *line.split()])
        # Last, so that an interrupted installation is not taken for a whole one.
        record.write_text(wanted)
    return python


def _python_of_at_least(version: tuple[int, int]) -> str:
    if sys.version_info >= version:
        return sys.executable
    newest = run(["bash", CHECKOUT / ".ci" / "newest-python"])[1].strip()
    if run([newest, "-c", f"import sys; print(sys.version_info >= {version})"])[1].strip() != "True":
        raise NotewrightError(f"this peer needs Python {version[0]}.{version[1]}: name one in NEWEST_PYTHON")
    return newest


def _script(python: Path, name: str) -> Command:
    # Isolated, so that no package of ours is seen there.
    return [python, "-I", Path(__file__).with_name(name)]
