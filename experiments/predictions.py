"""Writes the transcriptions of `predict`."""

from pathlib import Path
from typing import Any

from lightning.pytorch import Callback, Trainer

from notewright.formats.outputs import write_outputs
from notewright.transcriber import Take
from notewright.types import Transcription


class PredictionFiles(Callback):
    """Writes MIDI and CSV into a folder for each corpus, as `notewright evaluate` reads them."""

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
        # A recording's name may hold folders, but never leads out of this one.
        parts = [part for part in f"{batch.corpus}/{batch.name}".split("/") if part not in ("", ".", "..")]
        formats = ("midi", "csv", "musicxml") if outputs.score else ("midi", "csv")
        write_outputs(outputs, batch.audio, self.folder.joinpath(*parts), formats)

    def on_predict_start(self, trainer: Trainer, module: Any) -> None:
        self.folder = trainer.strategy.broadcast(self.folder)
