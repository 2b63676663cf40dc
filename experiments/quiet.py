"""Silences those of Lightning's warnings and remarks that do not apply to this suite."""

import logging
import warnings

_NEEDLESS_WARNINGS = (
    ".*does not have many workers",
    ".*args parameter is intended to run from within Python",
    ".*smaller than the logging interval",
    ".*It is recommended to use `self.log",
    ".*ambiguous collection",
    ".*LeafSpec",
    ".*overridden `transfer_batch_to_device`",
    ".*callbacks used to create the checkpoint need to be provided",
    ".*`srun` command is available",
    ".*resuming from a checkpoint that ended before the epoch ended",
    ".*it is recommended to use `Trainer.devices=1",
    ".*module.s. in eval mode at the start of training",
)


def quieten() -> None:
    for message in _NEEDLESS_WARNINGS:
        warnings.filterwarnings("ignore", message)
    logging.getLogger("lightning.fabric.utilities.seed").setLevel(logging.WARNING)
    for package in "pytorch", "fabric":
        logging.getLogger(f"lightning.{package}.utilities.rank_zero").addFilter(_is_news)


def _is_news(record: logging.LogRecord) -> bool:
    chatter = (
        "TPU available",
        "Tip:",
        "Restor",
        "Loaded model weights",
        "`Trainer.fit` stopped",
        "to estimate number",
    )
    return not any(words in record.getMessage() for words in chatter)
