"""Crops of the note network's features, with HCN's frame states as targets."""

import copy
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache, partial
from typing import Any

import numpy as np
import torch
from tqdm import tqdm

from datamodules.base import Example, TranscriptionData
from datamodules.corpora.base import stable_hash
from datamodules.derived import Derived, weights_digest
from datamodules.melody.clips import Clip, Treatment, clips_of
from datamodules.melody.pseudo_labels import NoteLabeller
from datamodules.melody.remix import Remix, Remixer
from datamodules.mixture import Entry, Mixture
from datamodules.singing.targets import frame_states, sure_frames
from notewright.audio import Audio
from notewright.errors import NotewrightError, unknown
from notewright.models.melody.front_end.note_features import BAND_LEVELS, BANDS, PITCH_MIDI
from notewright.models.melody.model import MelodyModel
from notewright.models.melody.settings import NOTE_CLOCK
from notewright.models.melody.transcriber import MelodyTranscriber

# The share of examples that keep their speed.
_UNSTRETCHED = 0.3
# Between two frames further apart in pitch than this, the pitch leaps and is not interpolated.
_WIDEST_GLIDE_SEMITONES = 2.0
# The random equaliser is linear between this many points, each with a gain of up to this much.
_EQUALISER_POINTS, _EQUALISER_DB = 6, 6.0
Precision = Callable[[], AbstractContextManager]


class MelodyNoteData(TranscriptionData):
    """Draws crops of features, which the frozen f0 network computes once for each version of a recording.

    A recording with an f0 but no notes gets pseudo-labels, so it must be a solo or have that stem.

    Args:
        frames: The length of an example, in frames of 20 ms.
        treatments: For any corpus of `train`, under its label: how it is augmented and trusted.
        remix: How solos are produced and accompanied, and how far everything is transposed.
        accompaniments: Corpora to put under the voices: stems, or music without singing.
        stretch: Examples are made up to this many times as fast, or as slow.
    """

    sample_rate = NOTE_CLOCK.sample_rate
    label_kinds = ("notes", "f0")

    def __init__(
        self,
        frames: int = 256,
        treatments: dict[str, Treatment] | None = None,
        remix: Remix = Remix(),
        accompaniments: list[Entry] | None = None,
        stretch: float = 1.35,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if frames < 1 or not stretch >= 1:
            raise NotewrightError("data.frames and data.stretch must be at least 1")
        if self.val_batches:
            raise NotewrightError("MelodyNoteData validates on whole recordings: data.val_batches must be 0")
        self.frames, self.treatments, self.stretch = frames, treatments or {}, stretch
        self.remixer, self.accompaniments = Remixer(remix, None), accompaniments
        self._stored: dict[str, list[Derived]] = {}
        self._model: MelodyModel | None = None

    def fit_to(self, model: MelodyModel) -> None:
        if not isinstance(model, MelodyModel) or model.note_network is None:
            raise NotewrightError("MelodyNoteData only serves lightning_modules.melody_notes.MelodyNotes")
        self._model = model

    def setup(self, stage: str) -> None:
        super().setup(stage)
        if stage != "fit":
            return
        labels = [source.label for source in self.mixtures["train"].sources]
        for label in self.treatments.keys() - labels:
            raise unknown("training corpus", label, labels)
        if self.accompaniments:
            self.remixer.accompaniments = self.open(self.accompaniments, "train")

    def train_dataloader(self) -> Any:
        # Not in `setup`: a checkpoint, which is loaded later, may bring another model.
        if self._model is not None:
            precision = self.trainer.precision_plugin.forward_context if self.trainer else nullcontext
            self.store_features(self._model, precision)
            self._model = None  # Loader workers are sent this object, and need only what was stored.
        return super().train_dataloader()

    def store_features(self, model: MelodyModel, precision: Precision = nullcontext) -> None:
        """Cache the features and labels of every clip. Ranks start on different clips, and share the work."""
        sources, labeller = self.mixtures["train"].sources, NoteLabeller()
        solos = Mixture([source for source in sources if self._treatment(source.label).solo])
        transcriber, settings = _frozen_transcriber(model, precision), self._settings(model, precision, solos)

        def entry(clip: Clip) -> Derived:
            sections = [(each.name, each.end, labeller.made_with(each.cached)) for each in clip.sections]
            recordings = [each.cached for each in clip.sections]
            return Derived.of("note-features", recordings, (settings, clip.solo, sections))

        def compute(clip: Clip) -> list[np.ndarray]:
            samples, notes, voiced = clip.render(self.remixer, solos, labeller)
            audio = Audio.from_array(samples, self.sample_rate)
            features = np.concatenate(list(transcriber.note_features(audio)))
            return [features[: len(voiced)].astype(np.float16), notes, voiced]

        clips = {source.label: clips_of(source, self._treatment(source.label)) for source in sources}
        self._stored = {label: [entry(clip) for clip in listed] for label, listed in clips.items()}
        every = [pair for label in clips for pair in zip(clips[label], self._stored[label], strict=True)]
        rank, ranks = self.rank_and_count()
        for clip, stored in tqdm(every[rank::ranks] + every * (ranks > 1), "Features", delay=2, disable=None):
            stored.store(partial(compute, clip))

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        weights = np.array([source.weight for source in mixture.sources])
        label = mixture.sources[rng.choice(len(weights), p=weights / weights.sum())].label
        features, notes, voiced = _opened(self._stored[label][rng.integers(len(self._stored[label]))])
        speed = 1.0 if rng.random() < _UNSTRETCHED else self.stretch ** rng.uniform(-1, 1)
        # Crops hang a little over both ends, so that first and last notes are met as often as any.
        span = round(self.frames * speed)
        start = rng.integers(-span // 4, max(len(features) - 3 * span // 4, 1))
        positions = start + speed * np.arange(self.frames)
        crop = _between_frames(features, positions.clip(0, len(features) - 1))
        crop[:, BAND_LEVELS] += np.resize(_equaliser(rng), BAND_LEVELS.stop - BAND_LEVELS.start)
        treatment = self._treatment(label)
        times_s = (notes[:, :2] + treatment.shift_s - start * NOTE_CLOCK.frame_s) / speed
        annotated = voiced[positions.round().astype(int).clip(0, len(features) - 1)]
        return {
            "features": crop,
            "present": ((positions >= 0) & (positions <= len(features) - 1)).astype(np.float32),
            **note_targets(times_s, notes[:, 2], annotated, treatment.score_timed),
        }

    def _treatment(self, label: str) -> Treatment:
        return self.treatments.get(label, Treatment())

    def _settings(self, model: MelodyModel, precision: Precision, solos: Mixture) -> int:
        """Hash all that the features of every clip depend on, besides the clip's own recordings."""
        with precision():
            device = model.device.type
            autocast = torch.is_autocast_enabled(device) and torch.get_autocast_dtype(device)
        mixed_in = [
            [(source.weight, [each.identity for each in source.recordings]) for source in mixture.sources]
            for mixture in (solos, self.remixer.accompaniments or Mixture([]))
        ]
        network = weights_digest(model.network), model.front_end_settings, autocast
        return stable_hash(repr((network, self.remixer.settings, mixed_in)))


def note_targets(
    times_s: np.ndarray, pitch_midi: np.ndarray, voiced: np.ndarray, is_score_timed: bool
) -> Example:
    """Return each frame's states, `note_midi` and `voiced`. Notes fill in voicing that is not annotated."""
    time_s = NOTE_CLOCK.time_s(np.arange(len(voiced)))
    near = (times_s[:, 1] > -1) & (times_s[:, 0] < time_s[-1] + 1)
    (onset_s, offset_s), pitch_midi = times_s[near].T, pitch_midi[near]
    targets = frame_states(time_s, onset_s, offset_s, peaked=True)
    sure, active = sure_frames(time_s, onset_s, offset_s), targets["activation"] > 0
    latest = np.append(pitch_midi, np.nan)[np.searchsorted(onset_s, time_s + 1e-9) - 1]
    written = np.isin(np.arange(len(time_s)), NOTE_CLOCK.nearest_frame(onset_s))
    return targets | {
        "written_onset": written & is_score_timed,
        "sure": sure | (not is_score_timed),
        "note_midi": np.where(active, latest, np.nan).astype(np.float32),
        "voiced": np.where(np.isnan(voiced) & sure, active, voiced).astype(np.float32),
    }


def _frozen_transcriber(model: MelodyModel, precision: Precision) -> MelodyTranscriber:
    """Return a transcriber over a copy of the model, whose f0 network runs at the run's precision."""
    frozen = copy.deepcopy(model).eval()

    def predict(step: str, **inputs: np.ndarray) -> dict[str, np.ndarray]:
        if step != "pitches":
            return frozen.predict(step, **inputs)
        with torch.no_grad(), precision():
            found = frozen.pitches(**{n: torch.as_tensor(x, device=frozen.device) for n, x in inputs.items()})
        return {name: values.cpu().numpy() for name, values in found.items()}

    return MelodyTranscriber(predict, model.layout, model.decoder)


@lru_cache(maxsize=512)
def _opened(entry: Derived) -> list[np.ndarray]:
    return entry.load(map_first=True)


def _between_frames(features: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Interpolate the features at fractional frames. Across a leap, the pitch is the nearer frame's."""
    first = int(positions[0])
    rows = torch.tensor(features[first : int(positions[-1]) + 2]).float()
    at = torch.from_numpy(positions - first)
    before, after, share = rows[at.floor().long()], rows[at.ceil().long()], at.frac().float()
    crop = torch.lerp(before, after, share[:, None])
    early, late = before[:, PITCH_MIDI], after[:, PITCH_MIDI]
    is_leap = (late - early).abs() > _WIDEST_GLIDE_SEMITONES
    crop[:, PITCH_MIDI] = torch.where(is_leap, torch.where(share < 0.5, early, late), crop[:, PITCH_MIDI])
    return crop.numpy()


def _equaliser(rng: np.random.Generator) -> np.ndarray:
    """Draw a smooth gain for each band, in the features' unit: the natural logarithm of power."""
    points = rng.uniform(-1, 1, _EQUALISER_POINTS) * _EQUALISER_DB * np.log(10) / 10
    return np.interp(np.linspace(0, len(points) - 1, BANDS), np.arange(len(points)), points).astype(
        np.float32
    )
