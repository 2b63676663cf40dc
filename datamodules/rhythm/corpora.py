"""The corpus `played-rhythms`, and the performance that a recording holds."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from datamodules.corpora.base import Corpus, Recording, Split, Stem, stable_hash
from datamodules.generated.metrical.beat_corpora import PlayedRecording
from datamodules.rhythm.performances import Performance, generated_performance, read_performance
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.types import Labels


@dataclass(eq=False)
class GeneratedPerformance(Recording):
    """Notes without audio."""

    name: str
    """Also the seed."""
    group: str

    def performance(self) -> Performance:
        return generated_performance(np.random.default_rng(stable_hash(self.name)))

    def audio(self, stem: Stem = "mix") -> Audio:
        raise NotewrightError("played-rhythms: has no audio; it is for training with rhythm.yaml")

    def labels(self) -> Labels:
        return Labels(self.performance().notes)

    def fingerprint(self) -> str:
        return "1"


class PlayedRhythms(Corpus):
    """Generated music, played loosely, with its written notes. It needs no folder.

    Args:
        count: The number of pieces in each split.
    """

    source = "nowhere: it is generated"

    def __init__(self, folder: Path, count: int = 100) -> None:
        super().__init__(folder)
        if count < 1:
            raise NotewrightError(f"played-rhythms: count must be at least 1, not {count}")
        self.count = count

    def recordings(self, split: Split) -> list[Recording]:
        names = [f"played-rhythms-{split}-{number}" for number in range(self.count)]
        return [GeneratedPerformance(name, name) for name in names]


def performance_of(recording: Recording) -> Performance | None:
    """Return the played and the written notes, or None if the recording lacks a score that fits."""
    if isinstance(recording, GeneratedPerformance):
        return recording.performance()
    if isinstance(recording, PlayedRecording) and len(recording.files) == 2:
        midi, labels = recording.files
        if midi.with_name("midi_score.mid").is_file():
            return read_performance(midi, labels, np.inf)
    return None
