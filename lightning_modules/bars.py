"""Beats and bars from notes. The design is our own. Reading a performance's notes with a recurrent network
follows Liu et al., "Performance MIDI-to-Score Conversion by Neural Beat Tracking", ISMIR 2022."""

from functools import cached_property
from typing import Any

from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from lightning_modules.base import TranscriptionModule
from notewright.engines.loading import WEIGHTS, load_transcriber
from notewright.metrics.beats import beat_scores
from notewright.models.bars.model import BarModel
from notewright.models.bars.networks import FLAGS
from notewright.models.bars.settings import BarDecoderSettings, BarFrontEndSettings, BarNetworkSettings
from notewright.models.metre.sound import sound_frames
from notewright.models.metre.transcriber import MetreTranscriber
from notewright.sheets.counting import known_beats
from notewright.transcriber import Take, Transcriber
from notewright.types import Activations, Labels, Transcription

_LOSS_WEIGHTS = {
    "beat": 1.0,
    "downbeat": 1.5,
    "phase": 0.4,
    "period": 0.25,
    "place": 0.3,
    "compound": 0.3,
    "rubato": 0.1,
}


class BarFinder(TranscriptionModule[BarModel]):
    """Learns each chord's place in its beat and bar, the tempo and the metre, by cross-entropy.

    A recording is scored as a user would get it: `nmp` transcribes it, and the decoder joins this network's
    reading of those notes with the bundled models `beats` and `metre`.

    Args:
        network: The size of the network.
    """

    main_score = "beat_and_downbeat"

    def __init__(self, network: BarNetworkSettings = BarNetworkSettings(), **kwargs: Any) -> None:
        super().__init__(BarModel(BarFrontEndSettings(), network, BarDecoderSettings()), **kwargs)

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        terms = {}
        for name, logits in self.model.network(batch["features"]).items():
            if name in FLAGS:
                chords = binary_cross_entropy_with_logits(logits, batch[name], reduction="none")
            else:
                chords = -(batch[name] * logits.log_softmax(dim=2)).sum(dim=2)
            terms[name] = (chords * batch["in_bars" if name == "downbeat" else "in_beats"]).mean()
        return {"loss": sum(_LOSS_WEIGHTS[name] * term for name, term in terms.items()), **terms}  # type: ignore[dict-item]

    def activations_of(self, take: Take) -> Activations:
        transcriber, tracker = self._bundled
        heard = tracker.activations(take.audio) | {"sound": sound_frames(take.audio)}
        return self.model.read(transcriber.transcribe_leanly(take.audio).notes) | heard

    def decoded(self, activations: Activations, decoder: BarDecoderSettings) -> Transcription:
        return self.model.decode(activations, decoder, self._metre)

    def predict_step(self, batch: Take, batch_idx: int) -> Transcription:
        return self.decoded(self.activations_of(batch), self.model.decoder)

    def scores(self, transcription: Transcription, labels: Labels) -> dict[str, float]:
        if (reference := known_beats(labels)) is None or transcription.beats is None:
            return {}
        scores = beat_scores(reference, transcription.beats)
        return scores | {self.main_score: sum(scores.values()) / len(scores)}

    @cached_property
    def _metre(self) -> MetreTranscriber:
        bundled = load_transcriber(WEIGHTS / "parts" / "metre.onnx", threads=1)
        assert isinstance(bundled, MetreTranscriber)
        return bundled

    @cached_property
    def _bundled(self) -> tuple[Transcriber, Transcriber]:
        return load_transcriber("nmp", threads=1), load_transcriber("beats", threads=1)
