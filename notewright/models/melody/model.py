"""Joins the melody model's CFP front end, its f0 network and its optional note network."""

from dataclasses import replace

import torch
from torch import Tensor

from notewright.dsp.precision import full_precision
from notewright.errors import NotewrightError
from notewright.models.base import Model
from notewright.models.melody.front_end import MelodyFeatures
from notewright.models.melody.front_end.note_features import (
    PEAK,
    PEAK_MIDI,
    PITCH_MIDI,
    VOICING,
    NoteFeatures,
    powers,
    voicing_odds,
)
from notewright.models.melody.networks.base import MelodyNet
from notewright.models.melody.networks.ftanet import FTANet
from notewright.models.melody.networks.harmonic import HarmonicNet
from notewright.models.melody.networks.msnet import MSNet
from notewright.models.melody.networks.pianonet import PianoNet
from notewright.models.melody.own_parts import install
from notewright.models.melody.settings import (
    NOTE_CLOCK,
    MelodyDecoderSettings,
    MelodyFrontEndSettings,
    MelodyLayout,
    MelodyNetworkSettings,
)
from notewright.models.melody.transcriber import MelodyTranscriber
from notewright.models.singing.networks.compact import CompactSegmenter
from notewright.models.singing.networks.heads import OUTPUTS, log_odds

# Classes this near to the likeliest one are averaged into the refined pitch.
_REFINING_REACH_SEMITONES = 0.7
_STATES = OUTPUTS["hcn2"]


class MelodyModel(Model, MelodyTranscriber):
    """Classifies each frame's pitch in a mix. A note network, if there is one, trains on a frozen f0."""

    def __init__(
        self,
        front_end: MelodyFrontEndSettings,
        network: MelodyNetworkSettings,
        decoder: MelodyDecoderSettings,
    ) -> None:
        super().__init__(front_end, network, decoder)
        self.cfp = front_end.cfp()
        self.features = MelodyFeatures(front_end)
        self.network = net = _build(front_end, network)
        self.note_network, note_reach = None, None
        if network.note_width:
            if not isinstance(net, HarmonicNet) or front_end.hop / self.cfp.sample_rate != NOTE_CLOCK.frame_s:
                raise NotewrightError("a note network needs the harmonic f0 network, at a hop of 160")
            net.requires_grad_(False)
            self.note_front_end = inputs = NoteFeatures(net.embedding_size)
            self.note_network = CompactSegmenter(
                inputs.channels,
                inputs.rows,
                inputs.frame_features,
                _STATES + 3,
                network.note_width,
                network.note_blocks,
            )
            note_reach = inputs.reach + self.note_network.reach
        self.layout = MelodyLayout(
            hop=front_end.hop,
            margin=self.features.margin,
            needs_peaks=front_end.scaling == "recording",
            context=net.context,
            reach=None if net.reach is None else net.reach + self.features.reach,
            frame_stride=net.frame_stride,
            note_reach=note_reach,
        )

    def install_own_parts(self) -> None:
        install(self, **self.own_parts)

    def with_note_network(self, width: int, blocks: int) -> "MelodyModel":
        """Return a copy of this f0 network with an untrained note network, or with none if `width` is 0."""
        if self.own_parts:
            raise NotewrightError("a note network needs the harmonic f0 network and its CFP, not own parts")
        size = replace(self.network_settings, note_width=width, note_blocks=blocks)
        model = MelodyModel(self.front_end_settings, size, self.decoder)
        model.network.load_state_dict(self.network.state_dict())
        return model

    def forward(self, maps: Tensor, peaks: Tensor | None = None) -> Tensor:
        """Return float32 logits (batch, classes, frames) for unscaled maps."""
        return self.network(self.features.scaled(maps, peaks)).float()

    def measure(self, samples: Tensor, inside: Tensor) -> dict[str, Tensor]:
        return self.features.measure(samples, inside)

    def pitches(self, maps: Tensor, peaks: Tensor | None = None) -> dict[str, Tensor]:
        """Run the f0 network on unscaled maps (batch, frames, maps, rows), and return its activations."""
        scaled, extras = self.features.scaled(maps.transpose(1, 2), peaks), {}
        if isinstance(self.network, HarmonicNet) and self.note_network is not None:
            logits, extras["traits"] = self.network.with_embedding(scaled)
        else:
            logits = self.network(scaled)
        probabilities = logits.float().softmax(dim=1)
        sounding = maps.amax(dim=(2, 3))[:, self.network.context :][:, : probabilities.shape[2]] > 0
        peak, best = probabilities[:, 1:].max(dim=1)
        reach = round(_REFINING_REACH_SEMITONES * self.cfp.bins_per_octave / 12)
        offsets = torch.arange(-reach, reach + 1, device=self.device)[:, None]
        padded = torch.nn.functional.pad(probabilities[:, 1:], (0, 0, reach, reach))
        nearby = padded.gather(1, best[:, None] + reach + offsets)
        shift = (nearby * offsets).sum(dim=1) / nearby.sum(dim=1).clamp_min(1e-30)
        peak_hz = self.cfp.lowest_hz * 2 ** ((best + 1) / self.cfp.bins_per_octave)
        return {
            "voicing": (1 - probabilities[:, 0]) * sounding,
            "peak": peak * sounding,
            "peak_hz": peak_hz,
            "refined_hz": peak_hz * 2 ** (shift / self.cfp.bins_per_octave),
            **extras,
        }

    def listen(
        self,
        samples: Tensor,
        voicing: Tensor,
        peak: Tensor,
        peak_hz: Tensor,
        refined_hz: Tensor,
        traits: Tensor,
    ) -> dict[str, Tensor]:
        """Compute the note network's features from the outputs of `pitches` and samples with margins.

        Exports store this step's name, `traits` (the f0 network's embedding) and `cues` (the features).
        """
        pitches_midi = (69 + 12 * torch.log2(hz / 440) for hz in (peak_hz, refined_hz))
        return {
            "cues": self.note_front_end(samples, torch.stack([voicing, peak, *pitches_midi], dim=2), traits)
        }

    def note_outputs(self, features: Tensor, present: Tensor) -> dict[str, Tensor]:
        """Run the note network.

        Returns the logits of HCN's `states`, of `voicing` and of `on_pitch` (the f0 is near the note's
        pitch), and the `shift` in semitones from the f0 to the note's pitch.
        """
        assert self.note_network is not None
        with full_precision(features.device):
            inputs = self.note_front_end.inputs(features, present)
        outputs = self.note_network(*inputs).float()
        correction, on_pitch, shift = outputs[..., _STATES:].unbind(dim=2)
        voicing = voicing_odds(features) + correction
        return {"states": outputs[..., :_STATES], "voicing": voicing, "on_pitch": on_pitch, "shift": shift}

    def states(self, cues: Tensor) -> dict[str, Tensor]:
        """Return the transcriber's activations for features (batch, frames, columns) padded with zeros."""
        features = cues  # Exports store the argument's name.
        outputs = self.note_outputs(features, (features[..., PITCH_MIDI] > 0).float())
        odds, sounding = log_odds(outputs["states"]), features[..., VOICING] > 0
        voice, rest = powers(features)
        return {
            "voicing": features[..., VOICING],
            "peak": features[..., PEAK],
            # Note labels span consonants and f0 labels do not, so this voicing serves the notes alone.
            "singing": outputs["voicing"].sigmoid() * sounding,
            "peak_hz": 440 * 2 ** ((features[..., PEAK_MIDI] - 69) / 12),
            "refined_hz": 440 * 2 ** ((features[..., PITCH_MIDI] - 69) / 12),
            **{name: odds[name].sigmoid() * sounding for name in ("activation", "onset", "offset")},
            "on_pitch": outputs["on_pitch"].sigmoid(),
            "note_midi": features[..., PITCH_MIDI] + outputs["shift"],
            "voice_power": voice,
            "other_power": rest,
        }


def _build(front_end: MelodyFrontEndSettings, network: MelodyNetworkSettings) -> MelodyNet:
    if network.name == "harmonic":
        return HarmonicNet(front_end.cfp(), len(front_end.windows), network.width)
    kind = {"pianonet": PianoNet, "msnet": MSNet, "ftanet": FTANet}[network.name]
    return kind(3 * len(front_end.windows), front_end.cfp().rows, network.width)


MODEL = MelodyModel
