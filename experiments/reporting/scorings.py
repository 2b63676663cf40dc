"""Reads every scoring that a run folder holds, with the settings and the recordings behind it."""

import json
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from experiments.config import Config, flattened, read_yaml
from experiments.folders import RunFolder, read_csv
from notewright.errors import NotewrightError

SPLITS = ("test", "val")
# The keys of a data entry that cannot change a recording's score.
_NO_OPTIONS = ("corpus", "class_path", "label", "weight")


@dataclass(frozen=True)
class Scoring:
    """The scores of one corpus in one `test` or validation, as the run stored them."""

    split: str
    corpus: str
    summary: dict[str, float]
    by_recording: dict[str, dict[str, float]]
    """Each score's value for each recording."""
    changed: Config
    """The settings in which this scoring differs from the run's own, such as a threshold."""
    options: Config
    """The options of the corpus's entry in the config, such as its stem."""
    seen: int
    """How many of the recordings the weights were trained or validated on."""

    @property
    def recordings(self) -> set[str]:
        return {name for values in self.by_recording.values() for name in values}


def read_scorings(run: RunFolder) -> Iterator[Scoring]:
    """Yield the run's tests from the oldest to the latest, and then its validation."""
    for folder in run.kept_tests() or [run]:
        yield from _read(folder, "test", run)
    yield from _read(run, "val", run)


def _read(folder: RunFolder, split: str, run: RunFolder) -> Iterator[Scoring]:
    if not (path := folder.summary(split)).exists():
        return
    # A test in a fit's folder has a config of its own.
    retested = folder.path / "test-config.yaml"
    config = read_yaml(retested if split == "test" and retested.exists() else folder.config)
    run_config = read_yaml(run.config)
    try:
        summaries = {
            corpus: {name: float(value) for name, value in scores.items()}
            for corpus, scores in json.loads(path.read_bytes()).items()
        }
        by_corpus: dict[str, dict[str, dict[str, float]]] = defaultdict(lambda: defaultdict(dict))
        for row in read_csv(path := folder.recordings(split)):
            corpus, recording = row.pop("corpus"), row.pop("recording")
            corpus = corpus if corpus in summaries else corpus.removeprefix("'")
            for name, cell in row.items():
                if cell:
                    by_corpus[corpus][name][recording] = float(cell)
        about = json.loads(path.read_bytes()) if (path := folder.about(split)).exists() else {}
        changed = about["changed"] if about else _changes(run_config, config)
        if "ckpt_path" in changed:
            changed["ckpt_path"] = _within_run(changed["ckpt_path"], config)
        entries, own_entries = (flattened(each).get(f"data.{split}") or [] for each in (config, run_config))
        other_entries = changed.pop(f"data.{split}", None)
        for corpus, summary in summaries.items():
            options, own = _options(other_entries or entries, corpus), _options(own_entries, corpus)
            # Only the corpus whose options were changed leaves the run's own row.
            other = _differing(own, options or {}, f"{corpus}.") if other_entries and own is not None else {}
            seen = len(about.get("seen", {}).get(corpus, ()))
            yield Scoring(
                split, corpus, summary, dict(by_corpus[corpus]), changed | other, options or {}, seen
            )
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise NotewrightError(f"{path}: not the scores that a run wrote; run `test` again") from error


def _changes(fit: Config, test: Config) -> Config:
    """Work out what a test changed, for folders of earlier releases, which do not state it."""
    before, after = flattened(fit), flattened(test)
    changed = {key: x for key, x in _differing(before, after).items() if key.startswith("model.decoder.")}
    weights = after.get("ckpt_path")
    if weights != before.get("ckpt_path") and _within_run(weights, test) != "checkpoints/best.ckpt":
        changed["ckpt_path"] = weights
    return changed


def _differing(before: Config, after: Config, prefix: str = "") -> Config:
    return {
        prefix + key: after.get(key) for key in sorted(before | after) if before.get(key) != after.get(key)
    }


def _within_run(checkpoint: str | None, config: Config) -> str | None:
    """Name a run's own checkpoint without the run, so that the same one of each seed shares a row."""
    path, name = Path(checkpoint or ""), config.get("run", {}).get("name")
    is_own = name and path.parent.parent.name == Path(str(name)).name
    return f"{path.parent.name}/{path.name}" if is_own else checkpoint


def _default_label(entry: Config) -> str:
    """Return the name of an entry's class, mirdata loader, corpus or folder, as a run labels its scores."""
    if "class_path" in entry:
        return entry["class_path"].rpartition(".")[2]
    return Path(str(entry.get("corpus")).removeprefix("mirdata:")).name


def _options(entries: list[str | Config], label: str) -> Config | None:
    """Return the options of the data entry whose scores are reported under `label`, if there is one."""
    labels: list[str] = []
    for number, entry in enumerate(entries, start=1):
        keys = entry if isinstance(entry, dict) else {"corpus": entry}
        own = str(keys.get("label") or _default_label(keys))
        labels.append(f"{own}-{number}" if own in labels else own)
        if labels[-1] == label:
            return {key: value for key, value in keys.items() if key not in _NO_OPTIONS}
    return None
