"""Compares another system with a run: exports a split for it to transcribe, and scores what it wrote."""

import argparse
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import soundfile
from tqdm import tqdm

from datamodules.cache import CachedRecording
from experiments.arguments import Request
from experiments.caching import WithoutTrainer
from experiments.config import Config, layered, read_yaml, write_yaml
from experiments.folders import RunFolder, write_csv, write_json
from experiments.provenance import kept_split_of
from experiments.references import relative_stem, write_references
from experiments.scores import text_table
from notewright.cli.evaluate import label_files
from notewright.engines.checkpoints import read_checkpoint
from notewright.errors import NotewrightError
from notewright.files import atomic_path
from notewright.formats.labels import read_labels
from notewright.sheets.quantise import quantise
from notewright.types import NO_BEATS, Labels, Notes, PitchTrack, Transcription

Item = tuple[str, CachedRecording]
"""A corpus's label and one of its recordings."""
Row = tuple[str, str, dict[str, float]]
"""A corpus's label, a recording's name and its scores."""
_SILENCE: dict[str, Any] = {
    "notes": Notes(),
    "f0": PitchTrack(np.zeros(0), np.zeros(0)),
    "beats": NO_BEATS,
    "chords": (),
}
_SAME_ARGUMENTS = "The other arguments are those of `test`, such as --config and --data.test."


def export_split(argv: Sequence[str]) -> int:
    parser = _parser("export-split", "Write a split's audio and references, as OUT/CORPUS/RECORDING.*")
    parser.add_argument("-o", "--out", type=Path, required=True, help="the folder to write to")
    parser.add_argument("--split", choices=("train", "val", "test"), default="test", help="default: test")
    parser.add_argument("--no-audio", action="store_true", help="write only the references")
    options, others = parser.parse_known_args(argv)
    out = options.out.expanduser()
    items = _items(_runner(others), options.split)
    stems = [out / relative_stem(corpus, cached.recording.name) for corpus, cached in items]
    # Left-over files would be scored as part of the split, and a corpus's own would be replaced.
    for folder in dict.fromkeys(out / relative_stem(corpus, "") for corpus, _ in items):
        if folder.is_dir() and any(folder.iterdir()):
            raise NotewrightError(f"{folder}: already holds files; choose another -o")
    for stem, (_, cached) in zip(stems, tqdm(items, delay=2, leave=False, disable=None), strict=True):
        write_references(stem, cached.recording.labels())
        if not options.no_audio:
            _write_audio(stem.with_name(f"{stem.name}.wav"), cached)
    print(f"Wrote {len(items)} recordings to {out}")
    return 0


def score_outputs(argv: Sequence[str]) -> int:
    parser = _parser("score-outputs", "Score another system's outputs on data.test, as a row for a report.")
    parser.add_argument("--outputs", type=Path, required=True, help="the folder of its MIDI files or tables")
    parser.add_argument("-o", "--out", type=Path, required=True, help="the run folder to write the scores to")
    parser.add_argument("--name", help="its row in a report (default: the name of OUT)")
    parser.add_argument("--allow-missing", action="store_true", help="score a missing output as silence")
    options, others = parser.parse_known_args(argv)
    outputs, folder = options.outputs.expanduser(), RunFolder(options.out.expanduser())
    before = read_yaml(folder.config) if folder.config.exists() else None
    if before is not None and not before.get("other_system"):
        raise NotewrightError(f"{folder.path}: holds a run of Notewright's own; choose another -o")
    if not outputs.is_dir():
        raise NotewrightError(f"{outputs}: no such folder")
    runner = _runner(others)
    module, items = runner.model, _items(runner, "test")
    estimates = _estimates(outputs, items, options.allow_missing)
    rows = [
        (corpus, cached.recording.name, _scores(module, cached.labels(), found))
        for (corpus, cached), found in zip(items, estimates, strict=True)
    ]
    if not any(module.main_score in scores for *_, scores in rows):
        raise NotewrightError(
            f"{outputs}: these outputs and the labels of data.test do not give {module.main_score}, the main "
            "score of this config's model; use the config of a model that gives what the system does"
        )
    name = options.name or (before or {}).get("run", {}).get("group") or folder.path.resolve().name
    config = {
        "other_system": True,
        "run": {"group": name},
        "data": {"test": runner.datamodule.entries["test"]},
    }
    _store(folder, config, rows, module, outputs)
    print(f"\n{text_table(folder, 'test')}\n\nEach recording's scores: {folder.recordings('test')}")
    return 0


def _parser(command: str, description: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        f"notewright-run {command}", description=description, epilog=_SAME_ARGUMENTS, allow_abbrev=False
    )


def _runner(argv: Sequence[str]) -> WithoutTrainer:
    """Build the module and the data, from the arguments of `test`."""
    request = Request.parse(["test", *argv])
    runner = WithoutTrainer(request.stage, layered(request.configs), request.overrides)
    checkpoint = request.setting("ckpt_path")
    if not checkpoint and (name := request.setting("run.name")):
        checkpoint = str(RunFolder(Path(request.setting("trainer.default_root_dir") or "runs") / name).best)
    if checkpoint:  # Folders are divided as that run divided them, so that both systems hear the same takes.
        runner.datamodule.kept_split = kept_split_of(read_checkpoint(Path(checkpoint).expanduser()), True)
    return runner


def _items(runner: WithoutTrainer, split: str) -> list[Item]:
    data = runner.datamodule
    if not data.entries[split]:
        raise NotewrightError(f"data.{split} lists no corpora")
    return data.open(data.entries[split], split).items()


def _write_audio(path: Path, cached: CachedRecording) -> None:
    """Write the mono mix that our models are given, at the recording's own rate."""
    audio = cached.recording.audio(cached.stem)
    rate = round(audio.sample_rate)
    with (
        atomic_path(path) as partial,
        partial.open("wb") as file,
        soundfile.SoundFile(file, "w", rate, 1, "FLOAT", format="WAV") as sound,
    ):
        for block in audio.blocks(rate):
            sound.write(block)


def _estimates(outputs: Path, items: Sequence[Item], allow_missing: bool) -> list[Labels]:
    """Read each recording's output. One that lacks a kind of label that others have counts as missing."""
    stems = [relative_stem(corpus, cached.recording.name) for corpus, cached in items]
    files = paired_files(stems, label_files(outputs, without=outputs))
    if not any(files):
        raise NotewrightError(
            f"{outputs}: no file is named after a recording of data.test, such as {stems[0]}"
        )
    estimates = [read_labels(paths, signed_f0=True) for paths in files]
    kinds = [kind for kind in _SILENCE if any(getattr(each, kind) is not None for each in estimates)]
    lacking = [
        [kind for kind in kinds if getattr(found, kind) is None and _can_score(kind, cached.labels())]
        for found, (_, cached) in zip(estimates, items, strict=True)
    ]
    if missing := [
        f"{stem} has no {absent[0]}" for stem, absent in zip(stems, lacking, strict=True) if absent
    ]:
        problem = f"{outputs}: {len(missing)} of {len(stems)} recordings have no output ({missing[0]})"
        if not allow_missing:
            raise NotewrightError(f"{problem}; --allow-missing scores them as silence")
        print(f"{problem}, and are scored as silence.")
    return [
        replace(each, **{kind: _SILENCE[kind] for kind in absent})
        for each, absent in zip(estimates, lacking, strict=True)
    ]


def _can_score(kind: str, reference: Labels) -> bool:
    """Tell whether a reference can score outputs of a kind. A written score gives both notes and beats."""
    return getattr(reference, kind) is not None or (
        kind in ("notes", "beats") and reference.score is not None
    )


def paired_files(stems: Sequence[PurePosixPath], files: Mapping[str, list[Path]]) -> list[list[Path]]:
    """Find each recording's files among `files`, which is keyed by path without the ending.

    Leading folders may be left out as long as the rest names one recording. A system may also add the same
    suffix to every name, as Basic Pitch adds `_basic_pitch`.
    """
    tails = [["/".join(stem.parts[start:]) for start in range(len(stem.parts))] for stem in stems]
    uses = Counter(tail for each in tails for tail in each)
    tails = [[tail for tail in each if uses[tail] == 1] for each in tails]
    suffixes = Counter(
        name[cut:]
        for name in files
        for cut in range(1, len(name) + 1)
        if uses[name[:cut]] == 1 and name[cut : cut + 1] in ("", "_", "-", ".") and "/" not in name[cut:]
    )
    # `take_1` is another recording, not the output of `take`, so a suffix has a letter.
    suffixes = Counter({each: n for each, n in suffixes.items() if not each or any(map(str.isalpha, each))})
    best = [suffix for suffix, count in suffixes.items() if count == max(suffixes.values())]
    if len(best) > 1:  # Such as outputs beside the references, which would otherwise be scored as outputs.
        both = " and ".join(f"NAME{suffix}" for suffix in best[:2])
        raise NotewrightError(f"the outputs are named both {both}: give a folder with one system's only")
    suffix = min(best, default="")
    return [next((files[tail + suffix] for tail in each if tail + suffix in files), []) for each in tails]


def _scores(module: Any, reference: Labels, found: Labels) -> dict[str, float]:
    """Score an output with the LightningModule's own `scores`, so that it gets the columns of our runs."""
    if found.notes is None:  # A system that gives only f0 or beats gets no note scores, and not zeros.
        reference = replace(reference, notes=None)
    if found.chords is None:
        reference = replace(reference, chords=None)
    score = None
    if found.notes is not None and reference.score is not None:
        # A model of note values is given the reference's meter, so the system's notes are put on it too.
        score = quantise(found.notes, reference.score.meter)
    transcription = Transcription(
        found.notes or Notes(), found.f0, score, beats=found.beats, chords=found.chords
    )
    return {name: float(value) for name, value in module.scores(transcription, reference).items()}


def _store(folder: RunFolder, config: Config, rows: Sequence[Row], module: Any, outputs: Path) -> None:
    """Write the scores as a run's latest test, and keep them beside its earlier ones."""
    by_corpus = defaultdict(list)
    for corpus, _, scores in rows:
        by_corpus[corpus].append(scores)
    summary = {corpus: module.summarise(scores) for corpus, scores in by_corpus.items()}
    for each in folder.next_test(), folder:
        write_yaml(each.config, config)
        write_csv(each.recordings("test"), [{"corpus": c, "recording": name} | x for c, name, x in rows])
        write_json(each.about("test"), {"outputs": str(outputs), "changed": {}, "seen": {}})
        write_json(each.summary("test"), summary)
