"""Segments of whole bars with their symbols, in batches of similar length."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from lightning.pytorch.utilities import rank_zero_info
from torch.nn.utils.rnn import pad_sequence

from datamodules.attention.bar_segments import Segment, segments_of
from datamodules.attention.dropped import dropped_segments, unscored_recordings
from datamodules.augmentation import Augmentation
from datamodules.base import Example, TranscriptionData
from datamodules.cache import CachedRecording
from datamodules.corpora.base import Split, stable_hash
from datamodules.excerpt import Excerpt, speed_of
from datamodules.mixture import Entry, Mixture
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.models.attention.decoding import LOWEST_PITCH, PITCH_END, PITCHES, REST, VALUE_END, symbols_of
from notewright.models.attention.front_end import Stretcher
from notewright.models.attention.settings import AttentionFrontEndSettings
from notewright.types import Meter, Score, ScoreEvent

# The features' mean and deviation are measured on at most this many training recordings.
_RECORDINGS_FOR_STATISTICS = 64
# The targets that differ in length, and are padded in a batch.
_SEQUENCES = ("pitch", "value", "onset_frame")


class AttentionData(TranscriptionData):
    """Draws segments of solo singing with their scores.

    Args:
        bars: The fewest and the most bars of a segment. All segments of a batch have the same number.
        steps_per_epoch: Batches in an epoch. 0 is as many as the training segments would fill.
        onset_share: The share of the training segments whose onset times are used.
        keep_silent: Also train on segments of rests alone. False in the paper.
        augmentation: Noise, equaliser and reverb. None in the paper.
        transpose_semitones: Segments are resampled by up to this many whole semitones. 0 in the paper.
        detune_semitones: And by up to this much more, which the labels ignore. 0 in the paper.
        jitter_s: The audio is moved against the bar lines by up to this. 0 in the paper.
        quieter_db: A segment is made quieter than its song by up to this. 0 in the paper.
    """

    label_kinds = ("score",)

    def __init__(
        self,
        bars: tuple[int, int] = (1, 8),
        steps_per_epoch: int = 100,
        onset_share: float = 1.0,
        keep_silent: bool = False,
        augmentation: Augmentation | None = None,
        transpose_semitones: int = 0,
        detune_semitones: float = 0.0,
        jitter_s: float = 0.0,
        quieter_db: float = 0.0,
        **kwargs: Any,
    ) -> None:
        super().__init__(steps_per_epoch=steps_per_epoch or 1, **kwargs)
        self._counts_epoch = steps_per_epoch == 0
        if not 1 <= bars[0] <= bars[1]:
            raise NotewrightError(f"bars must be [fewest, most], from 1 up, not {list(bars)}")
        if not 0 <= onset_share <= 1:
            raise NotewrightError(f"onset_share must be from 0 to 1, not {onset_share}")
        self.bar_counts, self.onset_share = range(bars[0], bars[1] + 1), onset_share
        self.keep_silent, self.augmentation = keep_silent, augmentation
        self.transpose_semitones, self.detune_semitones = transpose_semitones, detune_semitones
        self.jitter_s, self.quieter_db = jitter_s, quieter_db
        self._segments: dict[tuple[str, int], list[Segment]] = {}
        self._peaks: dict[str, float] = {}
        self._follow(AttentionFrontEndSettings())
        self._models_front_end: AttentionFrontEndSettings | None = None

    def fit_to(self, model: Any) -> None:
        """Note the model's front end. It applies from the next `setup`, which opens the audio at its rate."""
        self._models_front_end = model.front_end_settings

    def setup(self, stage: str) -> None:
        if self._models_front_end is not None:
            self._follow(self._models_front_end)
        super().setup(stage)
        if stage == "fit":
            segments = self._counts(self.mixtures["train"]).sum()
            per_step = self.batch_size * self.rank_and_count()[1]
            if self._counts_epoch:
                self.steps_per_epoch = math.ceil(segments / per_step)

    def open(self, entries: list[Entry], split: Split) -> Mixture:
        """Open the corpora, and leave out, by name, the recordings that have no score."""
        mixture = super().open(entries, split)
        for source in mixture.sources:
            labels = {each.recording.name: each.labels() for each in source.recordings}
            scores = {name: each.score for name, each in labels.items() if each.score is not None}
            if not scores:
                continue  # Filling the cache refuses it.
            source.recordings = [each for each in source.recordings if each.recording.name in scores]
            lines = list(unscored_recordings(source.label, labels))
            if split != "val" or self.val_batches:
                keep_silent = self.keep_silent and split != "test"
                lines += dropped_segments(f"{split}: {source.label}", scores, self.bar_counts, keep_silent)
            for line in lines:
                rank_zero_info(line)
        return mixture

    def statistics_recordings(self) -> Iterator[tuple[Audio, Meter]]:
        """Yield the training recordings on which features are standardised, evenly spread if many."""
        items = self.mixtures["train"].items()
        for _, cached in items[:: math.ceil(len(items) / _RECORDINGS_FOR_STATISTICS)]:
            yield Audio.from_array(cached.read(), self.sample_rate), _score(cached).meter

    def scored_segments(self, score: Score) -> list[tuple[int, tuple[ScoreEvent, ...]]]:
        """Return the start and events of each segment that the paper would test on, shortest first."""
        return [(each.start, each.events) for bars in self.bar_counts for each in segments_of(score, bars)]

    def batch(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> dict[str, Any]:
        counts = self._counts(mixture)
        bars = int(rng.choice(self.bar_counts, p=counts / counts.sum()))
        examples = [self.example(mixture, rng, augment, bars) for _ in range(self.batch_size)]
        batch: dict[str, Any] = {name: [example[name] for example in examples] for name in examples[0]}
        padded = {name: pad_sequence(batch[name], batch_first=True) for name in _SEQUENCES}
        stacked = {name: torch.tensor(batch[name]) for name in ("steps", "has_onsets")}
        return batch | padded | stacked | {"sample_rate": self.sample_rate}

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool, bars: int = 1) -> Example:
        while not (segments := self._segments_of(cached := mixture.draw(rng), bars)):
            pass
        segment, meter = segments[rng.integers(len(segments))], _score(cached).meter
        edges_s = meter.time_s(segment.start + np.arange(segment.sixteenths + 1))
        start_s, peak = float(edges_s[0]), self._peak(cached)
        semitones, shift = 0, 0.0
        if augment:
            semitones = self._transposition(segment, rng)
            shift = semitones + rng.triangular(-1, 0, 1) * self.detune_semitones
            start_s += rng.triangular(-1, 0, 1) * self.jitter_s
            peak *= 10 ** (rng.uniform(0, self.quieter_db) / 20)
        edges_s = (edges_s - edges_s[0]) / speed_of(shift)
        length = math.ceil(edges_s[-1] * self.sample_rate)
        audio = Excerpt(cached, round(start_s * self.sample_rate), length, shift).read() / peak
        if augment and self.augmentation is not None:
            audio = self.augmentation.apply(audio, self.sample_rate, rng)
        # A hash, so that the choice is made once for all epochs, and a smaller share is part of a larger.
        place = f"{self._seed()}|{cached.recording.name}|{segment.start}|{bars}"
        return targets_of(segment, self.front_end, semitones) | {
            "audio": torch.from_numpy(audio),
            "edges_s": edges_s.tolist(),  # An array would become a tensor, and be moved to the device.
            "has_onsets": stable_hash(place) / 2**64 < self.onset_share,
        }

    def _follow(self, front_end: AttentionFrontEndSettings) -> None:
        """Take the sample rate and the frames from the model's front end."""
        self.front_end, self.sample_rate = front_end, front_end.sample_rate
        self._peaks.clear()

    def _transposition(self, segment: Segment, rng: np.random.Generator) -> int:
        pitches = segment.pitches or [LOWEST_PITCH + PITCHES // 2]
        down = min(self.transpose_semitones, min(pitches) - LOWEST_PITCH)
        up = min(self.transpose_semitones, LOWEST_PITCH + PITCHES - 1 - max(pitches))
        return int(rng.integers(-down, up + 1))

    def _counts(self, mixture: Mixture) -> np.ndarray:
        """Count the segments of each number of bars."""
        recordings = [cached for _, cached in mixture.items()]
        counts = [sum(len(self._segments_of(each, bars)) for each in recordings) for bars in self.bar_counts]
        if not any(counts):
            raise NotewrightError(
                f"{mixture}: no segment of {self.bar_counts[0]} or more bars fits the vocabulary: "
                "E2 to G5, and at most a whole note long"
            )
        return np.array(counts)

    def _segments_of(self, cached: CachedRecording, bars: int) -> list[Segment]:
        if (cached.key, bars) not in self._segments:
            self._segments[cached.key, bars] = segments_of(_score(cached), bars, self.keep_silent)
        return self._segments[cached.key, bars]

    def _peak(self, cached: CachedRecording) -> float:
        key = f"{cached.key}-{cached.stem}"
        if key not in self._peaks:
            self._peaks[key] = Stretcher(self.front_end).peak([cached.read()])
        return self._peaks[key]


def targets_of(segment: Segment, front_end: AttentionFrontEndSettings, semitones: int = 0) -> Example:
    """Return a segment's symbols and their onset frames (the paper's z_n), each with the end step's last."""
    pitch, value = torch.tensor([symbols_of(event) for event in segment.events]).T
    onsets = (value + 1).cumsum(dim=0) - (value + 1)
    last = front_end.steps(segment.sixteenths) - 1
    frames = (1 + (onsets * front_end.steps_per_sixteenth).round().long()).clamp(1, last - 1)
    return {
        "pitch": torch.cat([torch.where(pitch == REST, pitch, pitch + semitones), torch.tensor([PITCH_END])]),
        "value": torch.cat([value, torch.tensor([VALUE_END])]),
        "onset_frame": torch.cat([frames, torch.tensor([last])]),
        "steps": len(segment.events) + 1,
    }


def _score(cached: CachedRecording) -> Score:
    score = cached.labels().score
    assert score is not None  # Checked when the cache is filled.
    return score
