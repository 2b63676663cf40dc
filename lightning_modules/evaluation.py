"""Scoring whole recordings across ranks, and tuning the decoder on them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np
import torch.distributed

from notewright import settings
from notewright.transcriber import Take
from notewright.types import Activations, Labels

Value = TypeVar("Value")
Key = tuple[str, str]
_TUNING_ROUNDS = 2


@dataclass(frozen=True)
class RecordingScores:
    corpus: str
    name: str
    scores: dict[str, float]


class Evaluation:
    """One pass over validation or test data. Activations wait on disk, so that any corpus fits."""

    def __init__(self) -> None:
        self._folder = TemporaryDirectory(prefix="notewright-")
        self._entries: list[tuple[Key, Labels, Path]] = []

    def add(self, take: Take, activations: Activations) -> None:
        path = Path(self._folder.name) / f"{len(self._entries)}.npz"
        np.savez(path, allow_pickle=False, **activations)
        self._entries.append(((take.corpus, take.name), take.labels, path))

    def close(self) -> None:
        self._folder.cleanup()

    def apply(self, measure: Callable[[Activations, Labels], Value]) -> dict[Key, Value]:
        """`measure` of every rank's recordings, each once, in the same order on all ranks."""
        shards = [{key: measure(activations, labels) for key, labels, activations in self._stored()}]
        if torch.distributed.is_available() and torch.distributed.is_initialized():
            own, shards = shards[0], [{} for _ in range(torch.distributed.get_world_size())]
            torch.distributed.all_gather_object(shards, own)
        merged = {key: value for shard in shards for key, value in shard.items()}
        return {key: merged[key] for key in sorted(merged)}

    def tuned(
        self,
        decoder: Any,
        candidates: Mapping[str, Sequence[Any]],
        score: Callable[[Activations, Labels, Any], float | None],
    ) -> Any:
        """Improve one setting at a time. Every corpus counts equally, and a tie changes nothing."""
        known: dict[Any, float] = {}
        for _ in range(_TUNING_ROUNDS):
            for name, values in candidates.items():
                options = [decoder, *(settings.updated(decoder, {name: value}) for value in values)]
                known |= self._mean_scores([o for o in dict.fromkeys(options) if o not in known], score)
                decoder = max(options, key=known.__getitem__)
        return decoder

    def _mean_scores(
        self, decoders: list[Any], score: Callable[[Activations, Labels, Any], float | None]
    ) -> dict[Any, float]:
        if not decoders:
            return {}
        rows = self.apply(lambda activations, labels: [score(activations, labels, d) for d in decoders])
        means = {}
        for column, decoder in enumerate(decoders):
            by_corpus = defaultdict(list)
            for (corpus, _), row in rows.items():
                if (value := row[column]) is not None:
                    by_corpus[corpus].append(value)
            means[decoder] = fmean(map(fmean, by_corpus.values())) if by_corpus else 0.0
        return means

    def _stored(self) -> Iterator[tuple[Key, Labels, Activations]]:
        for key, labels, path in self._entries:
            with np.load(path) as file:
                yield key, labels, dict(file)


def mean_scores(rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Each score's mean over the rows that have it."""
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: fmean(row[name] for row in rows if name in row) for name in names}
