"""Check the `light` or `full` install that runs this: an MP3 through every bundled model to every format."""

import json
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

import soundfile

import notewright
from notewright.audio import Audio
from notewright.engines.loading import bundled_names
from notewright.formats.outputs import ENDINGS

TAKE = Path(__file__).resolve().parents[1] / "tests/released/format-1/take"
LIGHT_LIMIT_MB = 700
HEAVY = "torch", "lightning", "wandb", "mirdata"
ONLY_FROM = {"multipitch": "nmp"}


def run(program: str, *words: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([Path(sys.executable).with_name(program), *words], capture_output=True, text=True)


def output_of(program: str, *words: str | Path) -> str:
    done = run(program, *words)
    assert not done.returncode, done.stderr
    return done.stdout


def check_model(model: str, mp3: Path) -> None:
    folder = mp3.with_name(model)
    formats = [name for name in ENDINGS if ONLY_FROM.get(name, model) == model]
    if not find_spec("typst"):
        formats.remove("pdf")
    options = f"--model={model}", f"--format={','.join(formats)}", "--tempo=120"
    output_of("notewright", "transcribe", mp3, "-o", folder, *options)
    for name in formats:
        assert (folder / f"{mp3.stem}{ENDINGS[name]}").stat().st_size, f"{model} wrote an empty {name}"
    if model in ("beats", "chords"):
        return
    scores = json.loads(output_of("notewright", "evaluate", TAKE, folder, "--json"))
    print(f"  {model}: {len(formats)} formats, note F1 {scores['onset_pitch']:.0f}%")
    assert scores["onset_pitch"] >= 50


def check_light(scratch: Path) -> None:
    assert not [name for name in HEAVY if find_spec(name)]
    size_mb = sum(path.lstat().st_size for path in Path(sys.prefix).rglob("*")) / 1e6
    print(f"  {size_mb:.0f} MB")
    assert size_mb < LIGHT_LIMIT_MB or sys.platform != "linux"  # The manual states the size for Linux.
    pdf = run("notewright", "transcribe", TAKE / "take.flac", "-o", scratch, "--format=pdf")
    for done in run("notewright-run", "fit"), run("notewright", "export", "nmp", scratch / "nmp.pt"), pdf:
        assert done.returncode and done.stderr.count("\n") == 1 and "pip install" in done.stderr, done.stderr


def check_many_files(wav: Path) -> None:
    """Open so many WAV files that Windows would run out of descriptors, if each left some open."""
    soundfile.write(wav, [0.0] * 100, 8000)
    for _ in range(3000):
        Audio.from_file(wav).samples(8000)


def main(kind: str) -> None:
    assert Path(notewright.__file__).is_relative_to(sys.prefix), f"not installed: {notewright.__file__}"
    assert ("+light" in output_of("notewright", "--version")) == (kind == "light")
    assert bundled_names()
    with tempfile.TemporaryDirectory() as scratch:
        mp3 = Path(scratch, "take.mp3")
        soundfile.write(mp3, *soundfile.read(TAKE / "take.flac"))
        for model in bundled_names():
            check_model(model, mp3)
        check_many_files(Path(scratch, "short.wav"))
        if kind == "light":
            check_light(Path(scratch))
        else:
            assert "fit" in output_of("notewright-run", "--help")


if __name__ == "__main__":
    main(sys.argv[1])
