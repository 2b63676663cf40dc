"""Writes the transcriptions of `predict`."""

from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, Trainer

from experiments.references import relative_stem, write_references
from notewright.formats.outputs import write_outputs
from notewright.transcriber import Take
from notewright.types import Transcription


class PredictionFiles(Callback):
    """Writes MIDI and CSV into a folder for each corpus, and the labels likewise into `references`.

    `notewright evaluate` can then compare the two folders.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def on_predict_batch_end(
        self,
        trainer: Trainer,
        module: Any,
        outputs: Transcription,
        batch: Take,
        batch_idx: int,
        dataloader_idx: int = 0,
    ) -> None:
        stem = relative_stem(batch.corpus, batch.name)
        formats = ("midi", "csv", "musicxml") if outputs.score else ("midi", "csv")
        write_outputs(outputs, batch.audio, self.folder / stem, formats)
        write_references(self.folder.with_name("references") / stem, batch.labels)

    def on_predict_start(self, trainer: Trainer, module: Any) -> None:
        self.folder = trainer.strategy.broadcast(self.folder)
