"""Writes a module's scores as files, and as a table for the terminal."""

import json
from typing import Any

from lightning.pytorch import Callback, Trainer

from experiments.folders import RunFolder, columns_of, write_csv, write_json
from experiments.provenance import Provenance
from notewright.metrics.names import NOTE_RATIOS


class ScoreFiles(Callback):
    """Writes the scores after `validate` and `test`. In a fit, `Checkpoints` calls it for each new best."""

    def __init__(self, folder: RunFolder, provenance: Provenance) -> None:
        self.folder, self.provenance = folder, provenance

    def on_validation_end(self, trainer: Trainer, module: Any) -> None:
        if trainer.state.fn != "fit":
            self.write(trainer, module, "val")

    def on_test_end(self, trainer: Trainer, module: Any) -> None:
        self.write(trainer, module, "test")

    def write(self, trainer: Trainer, module: Any, split: str) -> None:
        if trainer.is_global_zero:
            write_csv(self.folder.recordings(split), recording_rows(module))
            write_json(self.folder.summary(split), module.summary)
            self.provenance.describe(trainer, module, split)

    def discard(self, trainer: Trainer, split: str) -> None:
        """Delete a split's scores, when the weights that they describe have been replaced."""
        if trainer.is_global_zero:
            self.folder.summary(split).unlink(missing_ok=True)
            self.folder.recordings(split).unlink(missing_ok=True)
            self.folder.about(split).unlink(missing_ok=True)


def recording_rows(module: Any) -> list[dict[str, Any]]:
    return [
        {"corpus": row.corpus, "recording": row.name} | {name: float(x) for name, x in row.scores.items()}
        for row in module.results
    ]


def gain_lines(folder: RunFolder) -> str | None:
    """Say how the best checkpoint compares with the weights that the fit started from, if it had any."""
    gain = json.loads(folder.gain.read_bytes()) if folder.gain.exists() else {}
    if "after" not in gain:
        return None
    line = f"{gain['monitor']}: {gain['before']:.3f} before training, {gain['after']:.3f} after"
    if gain["step"] == 0:
        return f"{line}. No step beat the starting weights by run.least_gain, so best.ckpt holds those."
    is_worse = (gain["after"] > gain["before"]) == ("loss" in gain["monitor"]) and gain["after"] != gain[
        "before"
    ]
    warning = "\nWarning: best.ckpt is worse than the weights that this fit started from." * is_worse
    return f"{line} (step {gain['step']}). These recordings chose the checkpoint, so test on others.{warning}"


def text_table(folder: RunFolder, split: str) -> str:
    """Format a split's stored scores, with a row for each corpus."""
    summary = json.loads(folder.summary(split).read_bytes())
    # Precisions and recalls would treble the width, and are in the files.
    names = [name for name in columns_of(summary.values()) if name not in NOTE_RATIOS]
    rows = [["corpus", *names]]
    for corpus, scores in summary.items():
        rows.append([corpus, *(f"{scores[name]:.3f}" if name in scores else "-" for name in names)])
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows)
