"""Clips with frame states for HCN, and unlabelled clips beside them for VOCANO."""

from functools import cache, partial
from typing import Any

import numpy as np
import torch
from torch.utils.data import default_collate

from datamodules.augmentation import Augmentation, coloured_noise
from datamodules.base import Example, TranscriptionData
from datamodules.cache import CachedRecording
from datamodules.derived import Derived
from datamodules.excerpt import Excerpt, speed_of
from datamodules.mixture import Entry, Mixture
from datamodules.singing.targets import frame_states, sure_frames
from notewright.errors import NotewrightError, unknown
from notewright.models.arrays import call_with_arrays
from notewright.models.singing.front_end import samples_for
from notewright.models.singing.front_end.cfp_maps import CfpMaps
from notewright.models.singing.measuring import measure_recording
from notewright.models.singing.settings import CLOCK, MARGIN, SPAN
from notewright.types import Notes

# Where a clip starts if its first labelled frame is the recording's first.
_FIRST_START = CLOCK.first_sample - SPAN // 2 - MARGIN * CLOCK.hop


class SingingData(TranscriptionData):
    """Draws clips of singing. By default they are the papers': single frames with context, not augmented.

    Args:
        frames: Labelled frames per example: 1 for a patch network, 100 or more for the compact one.
        passes: If set, replaces `steps_per_epoch`: an epoch draws each training frame this often, on average.
        recording_statistics: Scale CFP maps by their whole recording, as transcription does, and not by the
            clip. Turn it off for the mel front end, which needs none, and when the audio is changed.
        unlabelled: Corpora for VAT, as in `train`. Any folder of audio will do.
        unlabelled_batch_size: Default: `batch_size`.
        augmentation: Noise, equaliser and reverb.
        transpose_semitones: Resample clips by up to this many semitones.
        noise_only: The share of examples that are noise or silence, without notes.
        peaked_targets: Onset and offset targets are triangles, in place of the papers' 100 ms plateaus.
        score_timed: The training corpora whose note times come from a score and not from the audio.
            Their onsets move to where the network finds them, and their offsets are not learnt.
    """

    sample_rate = CLOCK.sample_rate
    label_kinds = ("notes",)

    def __init__(
        self,
        frames: int = 1,
        passes: float | None = None,
        recording_statistics: bool = True,
        unlabelled: list[Entry] | None = None,
        unlabelled_batch_size: int | None = None,
        augmentation: Augmentation = Augmentation(noise=0, equaliser=0, reverb=0),
        transpose_semitones: float = 0.0,
        noise_only: float = 0.0,
        peaked_targets: bool = False,
        score_timed: list[str] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if frames < 1 or (unlabelled_batch_size is not None and unlabelled_batch_size < 1):
            raise NotewrightError("data.frames and data.unlabelled_batch_size must be at least 1")
        if recording_statistics and (transpose_semitones or noise_only):
            raise NotewrightError("transpose_semitones and noise_only need data.recording_statistics false")
        self.frames, self.passes, self.recording_statistics = frames, passes, recording_statistics
        self.unlabelled_entries, self.unlabelled_batch_size = unlabelled or [], unlabelled_batch_size
        self.augmentation, self.transpose_semitones = augmentation, transpose_semitones
        self.noise_only, self.peaked_targets, self.score_timed = noise_only, peaked_targets, score_timed or []
        self.unlabelled: Mixture | None = None
        self._score_timed_keys: set[str] = set()

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if stage != "fit":
            return
        items = self.mixtures["train"].items()
        for name in set(self.score_timed) - (labels := {label for label, _ in items}):
            raise unknown("training corpus in data.score_timed", name, labels)
        self._score_timed_keys = {cached.key for label, cached in items if label in self.score_timed}
        if self.passes is not None:
            frames = sum(cached.length() for _, cached in items) / CLOCK.hop
            per_step = self.frames * self.batch_size * self.rank_and_count()[1]
            self.steps_per_epoch = max(round(self.passes * frames / per_step), 1)
        if self.unlabelled_entries:
            self.unlabelled = self.open(self.unlabelled_entries, "train")
            self.fill_cache(self.unlabelled, "unlabelled", needs_labels=False)

    def batch(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Any:
        batch = super().batch(mixture, rng, augment)
        if augment and self.unlabelled is not None:
            count = self.unlabelled_batch_size or self.batch_size
            clips = [self._clip(self.unlabelled.draw(rng), rng, augment)[0] for _ in range(count)]
            batch["unlabelled"] = default_collate(clips)
        return batch

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        cached = mixture.draw(rng)
        if augment and rng.random() < self.noise_only:
            return self._noise(rng) | self._targets(np.zeros((0, 3)), is_score_timed=False)
        clip, excerpt = self._clip(cached, rng, augment)
        notes = excerpt.note_rows(cached.labels().notes or Notes())
        return clip | self._targets(notes, cached.key in self._score_timed_keys)

    @property
    def _length(self) -> int:
        return samples_for(self.frames + 2 * MARGIN)

    def _clip(
        self, cached: CachedRecording, rng: np.random.Generator, augment: bool
    ) -> tuple[Example, Excerpt]:
        """Draw an example's inputs, and return them with the excerpt that they come from."""
        semitones = rng.triangular(-1, 0, 1) * self.transpose_semitones * augment
        speed, total = speed_of(semitones), cached.length()
        # Clips hang a little over both ends, so that first and last notes are met as often as any.
        overhang, last = self.frames // 4, (total - 1) // CLOCK.hop - round(self.frames * speed)
        start = _FIRST_START + CLOCK.hop * int(rng.integers(-overhang, max(last, 0) + overhang + 1))
        excerpt = Excerpt(cached, start, self._length, semitones)
        audio, inside = excerpt.read(), excerpt.inside()
        if augment:
            audio = self.augmentation.apply(audio, self.sample_rate, rng) * inside
        clip = {"audio": audio, "inside": inside}
        if self.recording_statistics:
            clip["statistics"] = recording_statistics(cached)
        return clip, excerpt

    def _noise(self, rng: np.random.Generator) -> Example:
        """Draw an example's inputs that hold only noise: steady, or in bursts with sudden edges."""
        edges = np.sort(rng.integers(self._length, size=rng.integers(8)))
        levels = 10 ** rng.uniform(-3, 0, len(edges) + 1) * (rng.random(len(edges) + 1) < 0.8)
        envelope = np.repeat(levels, np.diff(edges, prepend=0, append=self._length)).astype(np.float32)
        noise = 0.1 * envelope * coloured_noise(self._length, self.sample_rate, rng)
        audio = self.augmentation.apply(noise, self.sample_rate, rng)
        return {"audio": audio, "inside": np.ones(self._length, bool)}

    def _targets(self, notes: np.ndarray, is_score_timed: bool) -> Example:
        """Return the frame states of `notes`, which are rows as `Excerpt.note_rows` gives them."""
        time_s = (SPAN // 2 + CLOCK.hop * (MARGIN + np.arange(self.frames))) / self.sample_rate
        onset_s, offset_s = notes[:, 0], notes[:, 1]
        near = (offset_s > time_s[0] - 1) & (onset_s < time_s[-1] + 1)
        onset_s, offset_s = onset_s[near], offset_s[near]
        targets = frame_states(time_s, onset_s, offset_s, self.peaked_targets)
        if self.score_timed:
            written = np.isin(np.arange(self.frames), np.rint((onset_s - time_s[0]) / CLOCK.frame_s))
            targets["written_onset"] = written & is_score_timed
            targets["sure"] = sure_frames(time_s, onset_s, offset_s) | (not is_score_timed)
        return targets


def recording_statistics(cached: CachedRecording) -> np.ndarray:
    """Return the statistics that scale a recording's CFP maps. They take a whole pass, so they are cached."""
    front_end = _cfp_maps()

    def measure() -> np.ndarray:
        cfp = measure_recording([cached.read()], partial(call_with_arrays, front_end.measure), SPAN)["cfp"]
        present = torch.ones(1, len(cfp), dtype=torch.bool)
        return front_end.statistics({"cfp": torch.from_numpy(cfp)[None]}, present)[0].numpy()

    settings = [transform.settings for transform in front_end.transforms]
    return Derived.of("cfp-statistics", [cached], settings).array(measure)


_cfp_maps = cache(CfpMaps)
