"""Gathers the scores of whole recordings from all ranks, and tunes the decoder on them."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryFile, gettempdir
from typing import Any, TypeVar

import numpy as np
import torch.distributed

from notewright import settings
from notewright.errors import NotewrightError
from notewright.transcriber import Take
from notewright.types import Activations, Labels

Value = TypeVar("Value")
Key = tuple[str, str]
TuningScore = Callable[[Activations, Labels, Any], float | None]
# Passes over all the settings. The second lets early settings adapt to the later ones' new values.
_TUNING_ROUNDS = 2


@dataclass(frozen=True)
class RecordingScores:
    """The scores of one recording."""

    corpus: str
    name: str
    scores: dict[str, float]


class ActivationStore:
    """Keeps this rank's activations on disk while the decoder is tuned, so that a corpus of any size fits.

    The file has no name, so even a killed job leaves nothing behind.
    """

    def __init__(self, folder: Path | None) -> None:
        # A cache that others have filled may be read-only.
        self._folder = str(folder) if folder and os.access(folder, os.W_OK) else gettempdir()
        self._file = TemporaryFile(dir=self._folder, buffering=0)  # noqa: SIM115
        self._entries: list[tuple[Key, Labels, list[str]]] = []

    def add(self, take: Take, activations: Activations) -> None:
        try:
            for array in activations.values():
                np.save(self._file, array, allow_pickle=False)
        except OSError as error:
            raise NotewrightError(f"{self._folder}: no room for activations to tune on: {error}") from error
        self._entries.append(((take.corpus, take.name), take.labels, list(activations)))

    def apply(self, measure: Callable[[Activations, Labels], Value]) -> dict[Key, Value]:
        """Call `measure` on each stored recording, and return the results by (corpus, name)."""
        self._file.seek(0)
        return {
            key: measure({name: np.load(self._file) for name in names}, labels)
            for key, labels, names in self._entries
        }

    def recordings(self) -> dict[Key, None]:
        return dict.fromkeys(key for key, _, _ in self._entries)

    def close(self) -> None:
        self._file.close()


def gathered(own: dict[Key, Value]) -> dict[Key, Value]:
    """Merge the results of all ranks. Each recording appears once, in the same order on every rank."""
    shards = [own]
    if torch.distributed.is_available() and torch.distributed.is_initialized():
        shards = [{} for _ in range(torch.distributed.get_world_size())]
        torch.distributed.all_gather_object(shards, own)
    merged = {key: value for shard in shards for key, value in shard.items()}
    return {key: merged[key] for key in sorted(merged)}


def tuned(
    store: ActivationStore, decoder: Any, candidates: Mapping[str, Sequence[Any]], score: TuningScore
) -> Any:
    """Return the best decoder settings, by trying the candidates of one setting at a time.

    Every corpus counts equally, and a tie keeps the present value.
    """
    known: dict[Any, float] = {}
    for _ in range(_TUNING_ROUNDS):
        for name, values in candidates.items():
            options = [decoder, *(settings.updated(decoder, {name: value}) for value in values)]
            known |= _mean_scores_of(store, [o for o in dict.fromkeys(options) if o not in known], score)
            decoder = max(options, key=known.__getitem__)
    return decoder


def _mean_scores_of(store: ActivationStore, decoders: list[Any], score: TuningScore) -> dict[Any, float]:
    """Score each of the decoders: the mean over corpora of the mean over their recordings."""
    if not decoders:
        return {}
    rows = gathered(store.apply(lambda found, labels: [score(found, labels, d) for d in decoders]))
    means = {}
    for column, decoder in enumerate(decoders):
        by_corpus = defaultdict(list)
        for (corpus, _), row in rows.items():
            if (value := row[column]) is not None:
                by_corpus[corpus].append(value)
        means[decoder] = fmean(map(fmean, by_corpus.values())) if by_corpus else 0.0
    return means


def mean_scores(rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Return each score's mean over the rows that have it."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: fmean(row[name] for row in rows if name in row) for name in names}
