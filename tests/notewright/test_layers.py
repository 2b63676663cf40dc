"""The folders and the order of imports that docs/architecture.md gives."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import notewright
from notewright.aliases import MOVED

ROOT = Path(notewright.__file__).parent
LAYERS = [
    "cli aligning api barring beat_finder harmony timbre passage",
    "formats",
    "engines alignment",
    "models separation",
    "transcriber sheets metrics",
    "dsp",
    "aliases audio chunking clock parts types settings description errors files",
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer.split()}
# Every writer of sheets reaches the placing of notes, so it opens its network itself, on first use.
MAY_OPEN_A_MODEL = ROOT / "sheets" / "divisions.py"
MAY_IMPORT_TORCH = {"engines", "models", "separation", "dsp"}
TORCH_FREE_ROLES = "settings", "decoding", "transcriber"


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_run_down_the_layers():
    checked = set()
    for path in ROOT.rglob("*.py"):
        if (part := path.relative_to(ROOT).parts[0].removesuffix(".py")).startswith("__"):
            continue
        checked.add(part)
        for package, *below in imports_of(path):
            if path == MAY_OPEN_A_MODEL and below[:2] == ["engines", "loading"]:
                continue
            assert package != "notewright" or DEPTH[below[0]] >= DEPTH[part], (path, below)
            assert package != "torch" or part in MAY_IMPORT_TORCH, path
            assert package not in ("lightning", "mirdata", "wandb", "datamodules", "lightning_modules"), path
    assert checked == set(DEPTH)


def test_settings_decoders_and_transcribers_import_no_torch():
    paths = [path.relative_to(ROOT).with_suffix("").parts for path in ROOT.glob("models/*/**/*.py")]
    modules = [".".join(parts).removesuffix(".__init__") for parts in paths if parts[2] in TORCH_FREE_ROLES]
    assert "models.nmp.decoding.notes" in modules
    program = (
        f"import sys, {', '.join(f'notewright.{name}' for name in modules)}; print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"


@pytest.mark.parametrize("package", ["notewright", "datamodules", "lightning_modules", "experiments"])
def test_the_project_imports_no_released_alias(package):
    for path in (ROOT.parent / package).rglob("*.py"):
        for parts in imports_of(path):
            assert not any(".".join(parts[:length]) in MOVED for length in (2, 3)), (path, parts)
