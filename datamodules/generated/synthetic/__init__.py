"""The built-in corpus: seeded music with exact labels, made with NumPy and SciPy alone."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, get_args

from datamodules.corpora.base import Corpus, Recording, Split
from datamodules.generated.synthetic.recordings import SyntheticRecording
from datamodules.generated.synthetic.tunes import SHORTEST_S
from notewright.errors import NotewrightError, unknown

__all__ = ["SyntheticCorpus"]

Kind = Literal["instruments", "singer", "song", "mixed"]


class SyntheticCorpus(Corpus):
    """Synthetic music, with `count` recordings in each split. In `mixed`, every third is a singer."""

    source = "built in"

    def __init__(
        self, folder: Path, kind: Kind = "mixed", count: int = 100, duration_s: float = 20.0, seed: int = 0
    ) -> None:
        super().__init__(folder)
        if kind not in get_args(Kind):
            raise unknown("kind of synthetic corpus", kind, get_args(Kind))
        if count < 1:
            raise NotewrightError(f"synthetic: count must be 1 or more, not {count}")
        if not SHORTEST_S <= duration_s < math.inf:
            raise NotewrightError(f"synthetic: duration_s must be {SHORTEST_S:g} or more, not {duration_s}")
        self.kind, self.count, self.duration_s, self.seed = kind, count, float(duration_s), seed

    def recordings(self, split: Split) -> Sequence[Recording]:
        recordings = []
        for index in range(self.count):
            kind = self.kind if self.kind != "mixed" else "singer" if index % 3 == 1 else "instruments"
            recordings.append(
                SyntheticRecording(f"{kind}-{self.seed}-{split}-{index:04}", kind, self.duration_s)
            )
        return recordings
