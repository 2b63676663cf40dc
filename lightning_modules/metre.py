"""The level and the bars of given beats. The design is our own. Reading features beat by beat is an
idea of Krebs, Böck, Dorfer and Widmer (ISMIR 2016)."""

from functools import cached_property
from typing import Any

from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from lightning_modules.base import TranscriptionModule
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.metrics.beats import beat_scores
from notewright.models.bars.features import note_table
from notewright.models.metre.model import MetreModel
from notewright.models.metre.networks import FLAGS
from notewright.models.metre.settings import MetreDecoderSettings, MetreFrontEndSettings, MetreNetworkSettings
from notewright.models.metre.sound import Sound, sound_frames
from notewright.sheets.counting import known_beats
from notewright.transcriber import Take, Transcriber
from notewright.types import Activations, Labels, Transcription

_LOSS_WEIGHTS = {"relation": 0.6, "downbeat": 1.5, "place": 1.0, "compound": 0.5}


class MetreFinder(TranscriptionModule[MetreModel]):
    """Learns each beat's relation to the written beats and its place in the bar, by cross-entropy.

    A recording is scored by the downbeats that are found among its true beats, from its audio and the notes
    of `nmp`. `benchmarks.bars` scores the network as a part of finding the beats too.

    Args:
        network: The size of the network.
    """

    main_score = "downbeat"

    def __init__(self, network: MetreNetworkSettings = MetreNetworkSettings(), **kwargs: Any) -> None:
        super().__init__(MetreModel(MetreFrontEndSettings(), network, MetreDecoderSettings()), **kwargs)

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        terms = {}
        for name, logits in self.model.network(batch["features"]).items():
            if name in FLAGS:
                beats = binary_cross_entropy_with_logits(logits, batch[name], reduction="none")
            else:
                beats = -(batch[name] * logits.log_softmax(dim=2)).sum(dim=2)
            terms[name] = (beats * batch[f"{name}_weight"]).mean()
        return {"loss": sum(_LOSS_WEIGHTS[name] * term for name, term in terms.items()), **terms}  # type: ignore[dict-item]

    def activations_of(self, take: Take) -> Activations:
        if (beats := known_beats(take.labels)) is None:
            raise NotewrightError(f"{take.name}: a model of metre needs its beats")
        notes = note_table(self._nmp.transcribe_leanly(take.audio).notes)
        return self.model.read_beats(beats.time_s, notes, Sound.of_frames(sound_frames(take.audio)))

    def predict_step(self, batch: Take, batch_idx: int) -> Transcription:
        return self.model.decode(self.activations_of(batch), self.model.decoder)

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        if (reference := known_beats(labels)) is None or transcription.beats is None:
            return {}
        scores = beat_scores(reference, transcription.beats)
        return {name: score for name, score in scores.items() if name == self.main_score}

    @cached_property
    def _nmp(self) -> Transcriber:
        return load_transcriber("nmp", threads=1)
