"""The LightningModule that every model shares: training steps, scoring, decoder tuning and checkpoints."""

import os
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import torch
from lightning.pytorch.utilities import rank_zero_info
from torch import Tensor, nn

from lightning_modules.evaluation import ActivationStore, Key, RecordingScores, gathered, mean_scores, tuned
from lightning_modules.holder import ModelHolder, PaperModel
from lightning_modules.optimisation import OptimiserSettings, configure
from notewright import settings
from notewright.dsp.precision import full_precision
from notewright.errors import NotewrightError
from notewright.transcriber import Take
from notewright.types import Activations, Labels, Meter, Transcription

# Trained weights come with thresholds chosen on much data, which a few clips can only make worse.
_FEWEST_TO_RETUNE = 8


class TranscriptionModule(ModelHolder[PaperModel]):
    """Trains and scores a model.

    A subclass writes `losses` and `scores`, names its `main_score`, and passes `**kwargs` on to here.

    Args:
        model: The paper's model, as its config describes it.
        optimiser: The optimiser and its schedule.
        decoder: Decoder settings to fix. These are never tuned, and win over a checkpoint's.
        tune: Decoder settings and the values to try for each, whenever a fit scores data.val.
        init_from: Weights to start from: a bundled model's name or a file. Its front end, network and
            decoder replace those of the config.
        trust: Modules whose classes a checkpoint may name, besides those that the config names.
        fewest_to_tune: With fewer recordings in data.val, the decoder is not tuned. Default: 8 with
            `init_from`, and otherwise 1.
        freeze_batch_norm: Keep BatchNorm's statistics as they are, as fine-tuning on a few takes needs.
    """

    main_score: ClassVar[str]
    """The score that is also logged as `val/score`, which chooses checkpoints. Higher is better."""
    replaceable: ClassVar[tuple[str, ...]] = ()
    """The constructor's arguments that may be an `OwnPart`."""

    def __init__(
        self,
        model: PaperModel,
        optimiser: OptimiserSettings = OptimiserSettings(),
        decoder: dict[str, Any] | None = None,
        tune: dict[str, list[Any]] | None = None,
        init_from: str | None = None,
        trust: list[str] | None = None,
        fewest_to_tune: int | None = None,
        freeze_batch_norm: bool = False,
    ) -> None:
        super().__init__(model, decoder or {}, init_from, trust or [])
        self.optimiser_settings, self.freeze_batch_norm = optimiser, freeze_batch_norm
        self.tune = {name: values for name, values in (tune or {}).items() if name not in self.fixed_decoder}
        usual_fewest = _FEWEST_TO_RETUNE if init_from else 1
        self.fewest_to_tune = usual_fewest if fewest_to_tune is None else fewest_to_tune
        self.compiles = False
        """If the runner sets it, a fit trains the networks under `torch.compile`."""
        for name, values in self.tune.items():
            for value in values:
                settings.updated(self.model.decoder, {name: value})
        self.results: list[RecordingScores] = []
        """Every recording's scores in the latest validation or test, for callbacks."""
        self.summary: dict[str, dict[str, float]] = {}
        """The same scores, summarised for each corpus."""
        self.examples: dict[str, tuple[Take, Activations]] = {}
        """The first recording of each corpus, for pictures."""
        self.score_once = False
        """If the runner sets it, a fit scores no recordings, and the `validate` that follows tunes."""

    @abstractmethod
    def losses(self, batch: Any) -> dict[str, Tensor]:
        """Return the objective under the key `loss`, with any of its terms that should be logged."""

    @abstractmethod
    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        """Return one recording's scores, leaving out those for which it has no labels."""

    def activations_of(self, take: Take) -> Activations:
        """Run the model over a whole recording. A model whose input is not audio overrides this."""
        return self.model.activations(take.audio, _meter(take))

    def decoded(self, activations: Activations, decoder: Any) -> Transcription:
        """Decode a recording's activations. A model whose decoder needs another model overrides this."""
        return self.model.decode(activations, decoder)

    def tuning_score(self, activations: Activations, labels: Labels, decoder: Any) -> float | None:
        """Return the score that decoder tuning maximises. Override it where `scores` is slow."""
        return self._score(activations, labels, decoder).get(self.main_score)

    def summarise(self, rows: Sequence[Mapping[str, float]]) -> dict[str, float]:
        """Combine the scores of a corpus's recordings. The default is their mean."""
        return mean_scores(rows)

    def configure_optimizers(self) -> Any:
        trainable = [parameter for parameter in self.parameters() if parameter.requires_grad]
        return configure(
            self.optimiser_settings, trainable, lambda: int(self.trainer.estimated_stepping_batches)
        )

    def on_train_start(self) -> None:
        if self.compiles:
            for part in self.model.children():
                if any(parameter.requires_grad for parameter in part.parameters()):
                    part.compile()  # In place, so that the weights keep their names.

    def on_train_batch_start(self, batch: Any, batch_idx: int) -> None:
        """Seed each step, so that dropout differs between ranks and repeats after a resume."""
        batches_done = self.trainer.fit_loop.epoch_loop.batch_progress.total.processed  # type: ignore[attr-defined]
        entropy = [int(os.environ.get("PL_GLOBAL_SEED", 0)), self.global_rank, batches_done]
        torch.manual_seed(int(np.random.SeedSequence(entropy).generate_state(1)[0]))
        if self.freeze_batch_norm:
            for layer in self.model.modules():
                if isinstance(layer, nn.modules.batchnorm._BatchNorm):
                    layer.eval()

    def training_step(self, batch: Any, batch_idx: int) -> Tensor:
        losses = self.losses(batch)
        for name, value in losses.items():
            self.log(f"train/{name}", value, prog_bar=name == "loss", batch_size=1)
        return losses["loss"]

    def transfer_batch_to_device(self, batch: Any, device: torch.device, dataloader_idx: int) -> Any:
        """Leave whole recordings on the host. The transcriber moves them a chunk at a time."""
        if isinstance(batch, Take):
            return batch
        return super().transfer_batch_to_device(batch, device, dataloader_idx)

    def on_validation_epoch_start(self) -> None:
        tuning_stage = "validate" if self.score_once else "fit"
        tunes = self.tune and self.trainer.state.fn == tuning_stage and not self.trainer.sanity_checking
        self._store = ActivationStore(self.joined_data and self.joined_data.cache_dir) if tunes else None
        self._scored: dict[Key, dict[str, float]] = {}
        self.examples = {}

    def validation_step(self, batch: Any, batch_idx: int, dataloader_idx: int = 0) -> None:
        """Transcribe a whole recording, or log the loss of a batch of examples."""
        if isinstance(batch, Take):
            # Recordings come in chunks of many sizes, each of which would be compiled anew.
            with torch.compiler.set_stance("force_eager") if self.compiles else nullcontext():
                activations = self.activations_of(batch)
            if self._store:
                self._store.add(batch, activations)
            else:
                self._scored[batch.corpus, batch.name] = self._final_score(activations, batch.labels)
            self.examples.setdefault(batch.corpus, (batch, activations))
        else:
            loss = self.losses(batch)["loss"]
            self.log("val/loss", loss, batch_size=1, add_dataloader_idx=False, sync_dist=True)

    def on_validation_epoch_end(self) -> None:
        if self.score_once and self.trainer.state.fn == "fit":
            return
        if self._store:
            with closing(self._store) as store:
                self._tune_decoder(store)
                self._scored, self._store = store.apply(self._final_score), None
        self._report("val")

    def on_test_epoch_start(self) -> None:
        self.on_validation_epoch_start()

    def test_step(self, batch: Take, batch_idx: int) -> None:
        self.validation_step(batch, batch_idx)

    def on_test_epoch_end(self) -> None:
        self._report("test")

    def predict_step(self, batch: Take, batch_idx: int) -> Transcription:
        return self.model.transcribe(batch.audio, _meter(batch))

    def _tune_decoder(self, store: ActivationStore) -> None:
        """Tune the decoder and log the numbers chosen, if there are enough recordings."""
        if (count := len(gathered(store.recordings()))) < self.fewest_to_tune:
            rank_zero_info(
                f"The decoder keeps its settings: tuning needs {self.fewest_to_tune} recordings "
                f"(model.fewest_to_tune), and data.val has {count}."
            )
            self.tune = {}
            return
        self.model.decoder = tuned(store, self.model.decoder, self.tune, self.tuning_score)
        chosen = {name: getattr(self.model.decoder, name) for name in self.tune}
        self.log_dict(
            {f"decoder/{name}": float(x) for name, x in chosen.items() if isinstance(x, int | float)}
        )

    def _score(self, activations: Activations, labels: Labels, decoder: Any) -> dict[str, float]:
        return self.scores(replace(self.decoded(activations, decoder), activations=activations), labels)

    def _final_score(self, activations: Activations, labels: Labels) -> dict[str, float]:
        with full_precision(self.device):
            return self._score(activations, labels, self.model.decoder)

    def _report(self, stage: str) -> None:
        """Gather every rank's scores, average them by corpus and overall, and log them."""
        scored = gathered(self._scored)
        self.results = [RecordingScores(corpus, name, scores) for (corpus, name), scores in scored.items()]
        self.summary = {
            corpus: self.summarise([row.scores for row in self.results if row.corpus == corpus])
            for corpus in dict.fromkeys(row.corpus for row in self.results)
        }
        overall = mean_scores(list(self.summary.values()))
        if self.main_score not in overall:
            raise NotewrightError(f"no recording in data.{stage} has the labels that {self.main_score} needs")
        logged = {
            f"{c}/{name}": value for c, scores in self.summary.items() for name, value in scores.items()
        }
        # All ranks hold the same figures, so there is nothing to synchronise.
        self.log_dict({f"{stage}/{name}": float(value) for name, value in (logged | overall).items()})
        self.log(f"{stage}/score", float(overall[self.main_score]), prog_bar=True)


def _meter(take: Take) -> Meter | None:
    return take.labels.score.meter if take.labels.score else None
