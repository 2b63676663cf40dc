"""Crops of the note network's cues, with HCN's frame states."""

import copy
import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from tqdm import tqdm

from datamodules.base import Example, TranscriptionData
from datamodules.melody.remix import Remix, Remixer
from datamodules.melody.renditions import Treatment, renditions
from datamodules.mixture import Entry, Mixture
from datamodules.singing.targets import frame_states, sure_frames
from notewright.audio import Audio
from notewright.errors import NotewrightError, unknown
from notewright.files import atomic_path
from notewright.models.melody.front_end.note_features import BAND_LEVELS, BANDS, PITCH_MIDI
from notewright.models.melody.model import MelodyModel
from notewright.models.melody.settings import NOTE_CLOCK
from notewright.models.melody.transcriber import MelodyTranscriber

# Raise it when a change to the cues or to the renditions makes stored ones stale.
_VERSION = 1
_UNSTRETCHED = 0.3
_WIDEST_GLIDE_SEMITONES = 2.0
_EQUALISER_POINTS, _EQUALISER_DB = 6, 6.0
Precision = Callable[[], AbstractContextManager]


class MelodyNoteData(TranscriptionData):
    """The frozen f0 network hears every version of every recording once, and the cache keeps the result.

    A recording with an f0 but no notes must be a solo or have that stem: its notes are model-labelled.

    Args:
        frames: The length of an example, in frames of 20 ms.
        treatments: For any corpus of `train`, under its label: how it is multiplied and trusted.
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
        self._stored: dict[str, list[Path]] = {}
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
            self.store_cues(self._model, precision)
            self._model = None  # Loader workers are sent this object, and need only what was stored.
        return super().train_dataloader()

    def store_cues(self, model: MelodyModel, precision: Precision = nullcontext) -> None:
        """Ranks start on different renditions, and so share the work."""
        sources, recipe = self.mixtures["train"].sources, self._recipe(model)
        solos = Mixture([source for source in sources if self._treatment(source.label).solo])
        made = {source.label: renditions(source, self._treatment(source.label)) for source in sources}
        self._stored = {label: [each.path(recipe) for each in listed] for label, listed in made.items()}
        every, (rank, ranks) = [each for listed in made.values() for each in listed], self.rank_and_count()
        listener = _listener(model, precision)
        for rendition in tqdm(every[rank::ranks] + every * (ranks > 1), "Listening", delay=2, disable=None):
            if not (path := rendition.path(recipe)).exists():
                audio, notes, voiced = rendition.render(self.remixer, solos)
                cues = np.concatenate(list(listener.cues(Audio.from_array(audio, self.sample_rate))))
                with atomic_path(path.with_suffix(".npz")) as partial:
                    np.savez(partial, notes=notes, voiced=voiced)
                with atomic_path(path) as partial:
                    np.save(partial, cues[: len(voiced)].astype(np.float16))

    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        weights = np.array([source.weight for source in mixture.sources])
        label = mixture.sources[rng.choice(len(weights), p=weights / weights.sum())].label
        cues, notes, voiced = _opened(self._stored[label][rng.integers(len(self._stored[label]))])
        speed = 1.0 if rng.random() < _UNSTRETCHED else self.stretch ** rng.uniform(-1, 1)
        # Crops hang a little over both ends, so that first and last notes are met as often as any.
        span = round(self.frames * speed)
        start = rng.integers(-span // 4, max(len(cues) - 3 * span // 4, 1))
        positions = start + speed * np.arange(self.frames)
        crop = _between_frames(cues, positions.clip(0, len(cues) - 1))
        crop[:, BAND_LEVELS] += np.resize(_equaliser(rng), BAND_LEVELS.stop - BAND_LEVELS.start)
        treatment = self._treatment(label)
        times_s = (notes[:, :2] + treatment.shift_s - start * NOTE_CLOCK.frame_s) / speed
        annotated = voiced[positions.round().astype(int).clip(0, len(cues) - 1)]
        return {
            "cues": crop,
            "present": ((positions >= 0) & (positions <= len(cues) - 1)).astype(np.float32),
            **note_targets(times_s, notes[:, 2], annotated, treatment.score_timed),
        }

    def _treatment(self, label: str) -> Treatment:
        return self.treatments.get(label, Treatment())

    def _recipe(self, model: MelodyModel) -> str:
        weights = hashlib.sha256()
        for values in model.network.state_dict().values():
            weights.update(values.cpu().numpy().tobytes())
        band = self.remixer.accompaniments.sources if self.remixer.accompaniments else []
        layers = [(source.weight, [(each.key, each.stem) for each in source.recordings]) for source in band]
        return repr((_VERSION, weights.hexdigest(), model.front_end_settings, self.remixer.settings, layers))


def note_targets(
    times_s: np.ndarray, pitch_midi: np.ndarray, voiced: np.ndarray, is_score_timed: bool
) -> Example:
    """A, O and X, each frame's `note_midi`, and its `voiced`, which the notes tell where they can."""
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


def _listener(model: MelodyModel, precision: Precision) -> MelodyTranscriber:
    """The model's transcriber, with the f0 network at the run's precision."""
    frozen = copy.deepcopy(model).eval()

    def predict(step: str, **inputs: np.ndarray) -> dict[str, np.ndarray]:
        if step != "pitches":
            return frozen.predict(step, **inputs)
        with torch.no_grad(), precision():
            found = frozen.pitches(**{n: torch.as_tensor(x, device=frozen.device) for n, x in inputs.items()})
        return {name: values.cpu().numpy() for name, values in found.items()}

    return MelodyTranscriber(predict, model.layout, model.decoder)


@lru_cache(maxsize=512)
def _opened(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    with np.load(path.with_suffix(".npz")) as labels:
        return np.asarray(np.load(path, mmap_mode="r")), labels["notes"], labels["voiced"]


def _between_frames(cues: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Interpolated, but for the pitch across a leap."""
    first = int(positions[0])
    rows = torch.tensor(cues[first : int(positions[-1]) + 2]).float()
    at = torch.from_numpy(positions - first)
    before, after, share = rows[at.floor().long()], rows[at.ceil().long()], at.frac().float()
    crop = torch.lerp(before, after, share[:, None])
    early, late = before[:, PITCH_MIDI], after[:, PITCH_MIDI]
    is_leap = (late - early).abs() > _WIDEST_GLIDE_SEMITONES
    crop[:, PITCH_MIDI] = torch.where(is_leap, torch.where(share < 0.5, early, late), crop[:, PITCH_MIDI])
    return crop.numpy()


def _equaliser(rng: np.random.Generator) -> np.ndarray:
    """A smooth gain for each band, in the cues' unit: the natural logarithm of power."""
    points = rng.uniform(-1, 1, _EQUALISER_POINTS) * _EQUALISER_DB * np.log(10) / 10
    return np.interp(np.linspace(0, len(points) - 1, BANDS), np.arange(len(points)), points).astype(
        np.float32
    )
