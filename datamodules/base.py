"""The DataModule that every task shares: random examples to train on, whole recordings to score."""

import os
import signal
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from lightning.pytorch import LightningDataModule
from lightning.pytorch.utilities import rank_zero_info
from torch.utils.data import DataLoader, Dataset, DistributedSampler, Sampler, default_collate
from tqdm import tqdm

from datamodules.cache import CachedRecording, default_cache_dir
from datamodules.corpora.base import Split
from datamodules.kept_split import KeptSplit
from datamodules.label_check import warn_of_misfit_labels
from datamodules.mixture import Entry, Mixture, open_mixture
from notewright.audio import Audio
from notewright.chunking import usable_cores
from notewright.errors import NotewrightError
from notewright.transcriber import Take

Example = dict[str, Any]
# Each loader worker holds its own copy of the labels, so memory limits their number before the CPUs do.
_MOST_DEFAULT_WORKERS = 16


class TranscriptionData(LightningDataModule):
    """The base of each task's DataModule. A subclass sets `sample_rate`, `label_kinds` and `example`.

    Args:
        train: Corpora to train on: names, folders, or mappings such as `{corpus: maps, weight: 2}`.
        val: Corpora on which checkpoints and thresholds are chosen.
        test: Corpora for `test` and `predict`.
        root: The folder that holds the named corpora.
        cache_dir: Where decoded audio is kept. Default: $NOTEWRIGHT_CACHE or ~/.cache/notewright.
        batch_size: Examples per step and device.
        steps_per_epoch: Examples are drawn at random, so an epoch is just this many batches.
        val_batches: Fixed batches from the validation corpora, on which `val/loss` is logged.
        num_workers: Loader processes. The examples do not depend on their number. Default: none on a
            CPU, and on a GPU one for each CPU of the job's share but one.
    """

    sample_rate: int
    label_kinds: ClassVar[tuple[str, ...]]
    """The fields of `Labels` that the task learns from. A training recording needs at least one."""

    def __init__(
        self,
        train: list[Entry] | None = None,
        val: list[Entry] | None = None,
        test: list[Entry] | None = None,
        root: str = "~/datasets",
        cache_dir: str | None = None,
        batch_size: int = 16,
        steps_per_epoch: int = 100,
        val_batches: int = 0,
        num_workers: int | None = None,
    ) -> None:
        super().__init__()
        if min(batch_size, steps_per_epoch) < 1 or min(val_batches, num_workers or 0) < 0:
            raise NotewrightError(
                "data.batch_size and steps_per_epoch must be above 0, val_batches and num_workers not below"
            )
        self.entries: dict[Split, list[Entry]] = {"train": train or [], "val": val or [], "test": test or []}
        self.root = Path(root).expanduser()
        self.cache_dir = Path(cache_dir).expanduser() if cache_dir else default_cache_dir()
        self.batch_size, self.steps_per_epoch = batch_size, steps_per_epoch
        self.val_batches, self.num_workers = val_batches, num_workers
        self.mixtures: dict[Split, Mixture] = {}
        self.kept_split = KeptSplit()
        """The runner replaces it by a checkpoint's, so that folders stay divided as they were."""
        self.score_once = False
        """Set by the runner: a fit validates on batches alone, and `validate` on recordings alone."""
        self._resumed_at = 0

    @abstractmethod
    def example(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Example:
        """Draw one example, with all its randomness from `rng`."""

    def batch(self, mixture: Mixture, rng: np.random.Generator, augment: bool) -> Any:
        return default_collate([self.example(mixture, rng, augment) for _ in range(self.batch_size)])

    def takes(self, mixture: Mixture) -> Any:
        """Return the whole recordings on which a model is scored, as a sequence of `Take`."""
        return _Takes(mixture.items())

    def fit_to(self, model: Any) -> None:
        """Take from the model what the examples depend on, such as their context or sample rate.

        It is called before `setup`, and again whenever a checkpoint replaces the model.
        """

    def setup(self, stage: str) -> None:
        needed: dict[str, list[Split]] = {"fit": ["train", "val"], "validate": ["val"]}
        for split in needed.get(stage, ["test"]):
            if not self.entries[split]:
                raise NotewrightError(f"data.{split} lists no corpora")
            self.mixtures[split] = self.open(self.entries[split], split)
            self.fill_cache(self.mixtures[split], split, needs_labels=stage != "predict")

    def open(self, entries: list[Entry], split: Split) -> Mixture:
        mixture = open_mixture(
            entries, split, self.entries, self.root, self.cache_dir, self.sample_rate, self.kept_split
        )
        rank_zero_info(f"{split}: {mixture}")
        return mixture

    def fill_cache(self, mixture: Mixture, title: str, needs_labels: bool = True) -> None:
        """Read everything once, so that a bad file stops the run at its start."""
        kinds, unlabelled = " or ".join(self.label_kinds), set()
        for corpus, cached in tqdm(mixture.items(), f"Reading {title}", delay=2, leave=False, disable=None):
            labels = cached.labels()
            if not needs_labels or any(getattr(labels, kind) is not None for kind in self.label_kinds):
                cached.length()
            elif cached.recording.may_lack_labels:
                unlabelled.add(cached.key)
            else:
                raise NotewrightError(f"{corpus}: {cached.recording.name} has no {kinds} labels")
        for source in mixture.sources:
            if names := [each.recording.name for each in source.recordings if each.key in unlabelled]:
                source.recordings = [each for each in source.recordings if each.key not in unlabelled]
                if not source.recordings:
                    raise NotewrightError(f"{source.label}: no recording in {title} has {kinds} labels")
                rank_zero_info(f"{source.label}: left out, with no {kinds} labels: {', '.join(names)}")
            if source.is_own and needs_labels and self.rank_and_count()[0] == 0:
                for cached in tqdm(
                    source.recordings, f"Checking {title}", delay=2, leave=False, disable=None
                ):
                    warn_of_misfit_labels(source.label, cached)

    def train_dataloader(self) -> DataLoader:
        batches = _Batches(self.batch, self.mixtures["train"], self._seed(), augment=True)
        device = self.trainer.strategy.root_device.type if self.trainer else "cpu"
        workers = self.num_workers
        if workers is None:
            workers = default_workers(device, self.trainer.num_devices if self.trainer else 1)
        return self._loader(batches, _BatchNumbers(self), workers, pinned=device == "cuda")

    def val_dataloader(self) -> list[DataLoader]:
        recordings = self._whole_recordings("val")
        if not self.val_batches:
            return [recordings]
        fixed = _Batches(self.batch, self.mixtures["val"], seed=0, augment=False)
        batches = self._loader(fixed, range(self.val_batches))
        if self.score_once and self.trainer:
            return [batches if self.trainer.state.fn == "fit" else recordings]
        return [recordings, batches]

    def test_dataloader(self) -> DataLoader:
        return self._whole_recordings("test")

    def predict_dataloader(self) -> DataLoader:
        return self._whole_recordings("test", padded=False)

    def _whole_recordings(self, split: Split, padded: bool = True) -> DataLoader:
        takes = self.takes(self.mixtures[split])
        rank, ranks = self.rank_and_count()
        if not padded:
            return self._loader(takes, range(rank, len(takes), ranks))
        # Equal shards keep the ranks in step; the module drops the repeats when it gathers the scores.
        return self._loader(takes, DistributedSampler(takes, ranks, rank, shuffle=False))

    def batches_done(self) -> int:
        # Lightning may start the loader before it has restored its own count.
        counted = self.trainer.fit_loop.epoch_loop.batch_progress.total.processed if self.trainer else 0  # type: ignore[attr-defined]
        return max(counted, self._resumed_at)

    def state_dict(self) -> dict[str, Any]:
        return {"batches_done": self.batches_done()}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._resumed_at = state_dict["batches_done"]

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the trainer, which cannot be pickled, when this object is sent to a loader worker."""
        return vars(self) | {"trainer": None}

    def rank_and_count(self) -> tuple[int, int]:
        return (self.trainer.global_rank, self.trainer.world_size) if self.trainer else (0, 1)

    @staticmethod
    def _seed() -> int:
        return int(os.environ.get("PL_GLOBAL_SEED", 0))

    @staticmethod
    def _loader(
        dataset: Dataset, order: Sampler | Sequence[int], workers: int = 0, pinned: bool = False
    ) -> DataLoader:
        return _Loader(
            dataset,
            batch_size=None,
            sampler=order,
            num_workers=workers,
            persistent_workers=workers > 0,
            pin_memory=pinned,
        )


def default_workers(device: str, ranks_on_node: int) -> int:
    """Choose the number of loader processes. On a CPU they would only take cores from the network."""
    if device == "cpu":
        return 0
    cpus = int(os.environ.get("SLURM_CPUS_PER_TASK") or usable_cores() // ranks_on_node)
    return max(0, min(cpus - 1, _MOST_DEFAULT_WORKERS))


class _Loader(DataLoader):
    def __iter__(self) -> Any:
        """Start the workers with SIGUSR1 blocked, or Slurm's warning would kill them before the run saves."""
        if not self.num_workers or not hasattr(signal, "SIGUSR1"):
            return super().__iter__()
        # Workers inherit the mask, where they would not inherit a handler.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGUSR1})
        try:
            return super().__iter__()
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Batches(Dataset):
    """Batches by number. Each depends only on its number and the seed, so resuming changes none."""

    def __init__(self, make: Callable[..., Any], mixture: Mixture, seed: int, augment: bool) -> None:
        self.make, self.mixture, self.seed, self.augment = make, mixture, seed, augment

    def __getitem__(self, number: int) -> Any:
        return self.make(self.mixture, np.random.default_rng([self.seed, number]), self.augment)


class _BatchNumbers(Sampler[int]):
    """The numbers of this rank's batches, counted from the start of the run."""

    def __init__(self, data: TranscriptionData) -> None:
        self.data = data

    def __len__(self) -> int:
        return self.data.steps_per_epoch

    def __iter__(self) -> Iterator[int]:
        rank, ranks = self.data.rank_and_count()
        first = self.data.batches_done()
        return (step * ranks + rank for step in range(first, first + len(self)))


class _Takes(Dataset):
    """Whole recordings with their labels, for scoring."""

    def __init__(self, items: list[tuple[str, CachedRecording]]) -> None:
        self.items = items

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, index: int) -> Take:
        corpus, cached = self.items[index]
        audio = Audio.from_array(cached.read(), cached.sample_rate)
        return Take(corpus, cached.recording.name, audio, cached.labels())
