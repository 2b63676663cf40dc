"""The losses of VOCANO, with its virtual adversarial training (VAT, Miyato et al., 2018).

Hsu and Su, "VOCANO: A Note Transcription Framework for Singing Voice in Polyphonic Music", ISMIR 2021. The
paper's objective is

    L = L_seg + lambda L_vat
    L_vat = KL(p(x) || p(x + epsilon d))

L_seg is the cross-entropy of HCN's frame states on labelled clips. L_vat needs no labels: d is the unit
direction in which a change of the input x changes the output p most.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from lightning_modules.singing import SingingModule, group_losses
from notewright.dsp.precision import full_precision
from notewright.errors import NotewrightError
from notewright.models.singing.front_end import Inputs
from notewright.models.singing.model import PATCH_FRAMES
from notewright.models.singing.settings import SingingDecoderSettings, SingingFrontEndSettings
from notewright.models.vocano.model import VocanoModel
from notewright.models.vocano.settings import VocanoNetworkSettings

Network = Callable[[Tensor], Tensor]


@dataclass
class VatSettings:
    """The settings of virtual adversarial training, which runs on `data.unlabelled`.

    Args:
        weight: Lambda in L = L_seg + lambda L_vat. 0 turns VAT off.
        epsilon: The L2 norm of the perturbation of a patch, or of each 19 frames of a longer clip.
        xi: The norm of the probe. The released 1e-6 is lost in float32.
        iterations: Power iterations towards the most harmful direction.
        epochs: Use VAT in this many epochs only. Default: in all.
    """

    weight: float = 1.0
    epsilon: float = 40.0
    xi: float = 0.1
    iterations: int = 2
    epochs: int | None = None


@dataclass
class MapAugmentationSettings:
    """How the input maps are shifted and masked. Each example draws once, for all its channels.

    Args:
        shift_rows: The largest shift along frequency; 48 rows of CFP are an octave.
        mask_rows: The widest band that is then set to zero.
    """

    shift_rows: int = 48
    mask_rows: int = 99

    def apply(self, maps: Tensor) -> Tensor:
        """Shift and mask a batch of maps (batch, channels, rows, frames)."""
        count, rows, device = len(maps), maps.shape[2], maps.device
        if not (0 <= self.shift_rows < rows and 0 <= self.mask_rows < rows):
            raise NotewrightError(f"shift_rows and mask_rows must be from 0 to {rows - 1} for this front end")
        row = torch.arange(rows, device=device)
        source = row - torch.randint(-self.shift_rows, self.shift_rows + 1, (count, 1), device=device)
        width = torch.randint(self.mask_rows + 1, (count, 1), device=device)
        start = (torch.rand(count, 1, device=device) * (rows - width)).long()
        kept = (source >= 0) & (source < rows) & ((row < start) | (row >= start + width))
        if self.shift_rows:
            maps = maps.gather(2, source.clamp(0, rows - 1)[:, None, :, None].expand_as(maps))
        return maps * kept[:, None, :, None]


Vat, MapAugmentation = VatSettings, MapAugmentationSettings  # Their names in earlier releases.


def segmentation_loss(logits: Tensor, batch: dict[str, Tensor]) -> Tensor:
    """Return L_seg: the cross-entropies summed over the six outputs and over (S, A, max(O, X))."""
    groups = group_losses(logits, batch)
    # Each group is a mean, so its number of outputs turns it back into a sum.
    return 2 * (groups["act"] + groups["on"] + groups["off"]) + 3 * groups["tri"]


def divergence(target_logits: Tensor, logits: Tensor) -> Tensor:
    """Return each frame's KL divergence: the sum of p ln(p / q) over the three softmax pairs."""
    log_p, log_q = (each.float().unflatten(-1, (-1, 2)).log_softmax(-1) for each in (target_logits, logits))
    return (log_p.exp() * (log_p - log_q)).sum((-2, -1))


def unit(direction: Tensor) -> Tensor:
    """Scale a direction to norm 1 in each patch.

    A longer clip counts as patches end to end. Otherwise its weakest frame would draw the whole perturbation.
    """
    frames = direction.shape[-1]
    energy = nn.functional.pad(direction.square().sum((1, 2)), (0, -frames % PATCH_FRAMES))
    norm = energy.unflatten(1, (-1, PATCH_FRAMES)).sum(2).sqrt().repeat_interleave(PATCH_FRAMES, 1)
    return direction / (norm[:, None, None, :frames] + 1e-8)


def adversarial_perturbation(
    network: Network, maps: Tensor, target_logits: Tensor, vat: VatSettings
) -> Tensor:
    """Return epsilon d, with d found by power iteration from a random direction."""
    direction = unit(torch.rand_like(maps) - 0.5)
    for _ in range(vat.iterations):
        direction.requires_grad_()
        # Summed, since a mean over many frames would sink the gradient towards the 1e-8 in `unit`.
        distance = divergence(target_logits, network(maps + vat.xi * direction)).sum()
        # Unlike `backward`, this touches neither accumulated gradients nor DDP's reducer.
        direction = unit(torch.autograd.grad(distance, direction)[0])
    return vat.epsilon * direction


def vat_loss(model: nn.Module, inputs: Inputs, vat: VatSettings) -> Tensor:
    """Return L_vat = KL(p(x) || p(x + epsilon d)), averaged over frames."""

    def network(maps: Tensor) -> Tensor:
        return model(maps, inputs.features)

    # Even the clean pass would pull BatchNorm's averages away from the data that the labels were learnt on.
    with frozen_statistics(model):
        # The probe is smaller than 16-bit rounding, so p and the search for d both need float32.
        with full_precision(inputs.maps.device):
            with torch.no_grad():
                target_logits = network(inputs.maps)
            perturbation = adversarial_perturbation(network, inputs.maps, target_logits, vat)
        return divergence(target_logits, network(inputs.maps + perturbation)).mean()


@contextmanager
def frozen_statistics(model: nn.Module) -> Iterator[None]:
    """Let BatchNorm use each batch's statistics without updating its running averages."""
    layers = [layer for layer in model.modules() if getattr(layer, "track_running_stats", False)]
    for layer in layers:
        layer.track_running_stats = False  # type: ignore[assignment]
    try:
        yield
    finally:
        for layer in layers:
            layer.track_running_stats = True  # type: ignore[assignment]


class VOCANO(SingingModule):
    """Learns HCN2's frame states from labelled and unlabelled singing.

    Args:
        front_end: The input maps and the source of pitches.
        network: The classifier.
        vat: The semi-supervised term.
        augmentation: Frequency shift and mask, for labelled and unlabelled examples alike.
    """

    def __init__(
        self,
        front_end: SingingFrontEndSettings = SingingFrontEndSettings(),
        network: VocanoNetworkSettings = VocanoNetworkSettings(),
        vat: VatSettings = VatSettings(),
        augmentation: MapAugmentationSettings = MapAugmentationSettings(),
        **kwargs: Any,
    ) -> None:
        super().__init__(VocanoModel.of(front_end, network, SingingDecoderSettings()), **kwargs)
        self.vat, self.augmentation = vat, augmentation

    def inputs(self, clips: dict[str, Tensor]) -> Inputs:
        inputs = super().inputs(clips)
        return inputs._replace(maps=self.augmentation.apply(inputs.maps)) if self.training else inputs

    def losses(self, batch: dict[str, Any]) -> dict[str, Tensor]:
        segmentation = segmentation_loss(self.model(*self.inputs(batch)), batch)
        is_over = self.vat.epochs is not None and self.current_epoch >= self.vat.epochs
        if "unlabelled" not in batch or not self.vat.weight or is_over:
            return {"loss": segmentation}
        vat = vat_loss(self.model, self.inputs(batch["unlabelled"]), self.vat)
        return {"loss": segmentation + self.vat.weight * vat, "segmentation": segmentation, "vat": vat}
