"""The paper's network with the same parameters and results, rearranged to train quickly on a CPU."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from notewright.models.nmp.networks.paper import PaperNmpNetwork, harmonic_stack
from notewright.models.nmp.networks.thin_convolutions import one_input_conv2d, one_output_conv2d, wide_conv2d


class FastPaperNmpNetwork(PaperNmpNetwork):
    """Runs the paper's layers through `thin_convolutions` on a CPU, and unchanged anywhere else."""

    def forward(self, cqt: Tensor) -> dict[str, Tensor]:
        if cqt.device.type != "cpu" or self.settings.first_convolution or torch.jit.is_tracing():
            # ONNX Runtime does better with plain convolutions too.
            return super().forward(cqt)
        norm = self.input_norm
        spectrum = cqt.transpose(1, 2)[:, None].contiguous()
        stack = harmonic_stack(_standardised(norm, spectrum), self.harmonics)
        in_range = harmonic_stack(torch.ones_like(spectrum[:1]), self.harmonics)

        def on_stack(layer: nn.Conv2d, convolve: Callable[[Tensor, Tensor], Tensor]) -> Tensor:
            """Apply a layer to the harmonic stack.

            The input norm's scale and shift are folded into the kernel, so the stack needs no gradient.
            """
            shift = convolve(in_range, norm.bias * layer.weight) + _bias(layer)
            return convolve(stack, norm.weight * layer.weight) + shift

        logits = {}
        salience = on_stack(self.contour1, wide_conv2d)
        if self.settings.contour:
            logits["contour"] = _one_output(self.contour2, self.contour_norm(salience).relu_())
            stride, padding = self.note1.stride, self.note1.padding
            assert not isinstance(padding, str)
            pitched = one_input_conv2d(logits["contour"].sigmoid(), self.note1.weight, stride, padding)
            pitched = pitched + _bias(self.note1)
        else:
            pitched = self.note1(salience.contiguous(memory_format=torch.channels_last))
        logits["note"] = _one_output(self.note2, pitched.relu_())

        def strided(x: Tensor, weight: Tensor) -> Tensor:
            x = x.contiguous(memory_format=torch.channels_last)
            return functional.conv2d(x, weight, None, self.onset1.stride, self.onset1.padding)

        attack = self.onset_norm(on_stack(self.onset1, strided)).relu_()
        from_note, from_attack = self.onset2.weight.split([1, attack.shape[1]], dim=1)
        onset = one_output_conv2d(logits["note"].sigmoid(), from_note) + one_output_conv2d(
            attack, from_attack
        )
        logits["onset"] = onset + _bias(self.onset2)
        return {name: output[:, 0] for name, output in logits.items()}


def _standardised(norm: nn.BatchNorm2d, x: Tensor) -> Tensor:
    """Apply a BatchNorm without its learnt scale and shift."""
    assert norm.num_batches_tracked is not None and norm.momentum is not None
    if norm.training:
        norm.num_batches_tracked += 1
    return functional.batch_norm(
        x, norm.running_mean, norm.running_var, training=norm.training, momentum=norm.momentum, eps=norm.eps
    )


def _one_output(layer: nn.Conv2d, x: Tensor) -> Tensor:
    return one_output_conv2d(x, layer.weight) + _bias(layer)


def _bias(layer: nn.Conv2d) -> Tensor:
    assert layer.bias is not None
    return layer.bias[:, None, None]
