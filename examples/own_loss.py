"""NMP with another loss. Scoring, tuning, checkpoints and exports are inherited."""

from typing import Any

from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from lightning_modules.nmp import NMP


class FocalNMP(NMP):
    """Trains the onset and note maps with the focal loss (Lin et al., 2017).

    Args:
        gamma: How strongly the cells that are already right are discounted.
    """

    def __init__(self, gamma: float = 1.0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.gamma = gamma

    def losses(self, batch: dict[str, Tensor]) -> dict[str, Tensor]:
        logits, terms = self.model(batch["audio"]), {}
        for name in "onset", "note":
            cells = binary_cross_entropy_with_logits(logits[name].float(), batch[name], reduction="none")
            focal = cells * (1 - (-cells).exp()) ** self.gamma
            terms[name] = (focal.mean(dim=(1, 2)) * batch["has_notes"]).mean()
        return {"loss": 10 * terms["onset"] + terms["note"], **terms}
