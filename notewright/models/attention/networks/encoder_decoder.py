"""The encoder-decoder of Nishikimi et al. (2019), with the location-aware attention of Chorowski et al."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import one_hot, pad

from notewright.dsp.precision import full_precision, recurrent_precision
from notewright.errors import NotewrightError
from notewright.models.attention.decoding import (
    PITCH_START,
    PITCH_SYMBOLS,
    PITCHES,
    VALUE_START,
    VALUE_SYMBOLS,
)
from notewright.models.attention.networks.pitch_stem import BANDS_NEEDED, PitchStem
from notewright.models.attention.settings import AttentionFrontEndSettings, AttentionNetworkSettings
from notewright.models.stepped import HELD


class Outputs(NamedTuple):
    """The logits (batch, N, symbols) and the log attention (batch, N, T) of the decoder's N steps."""

    pitch: Tensor
    value: Tensor
    log_attention: Tensor


class _Memory(NamedTuple):
    """What the decoder attends to: the encoder's output, and its projection V h + b."""

    encoded: Tensor
    keys: Tensor
    padding: Tensor
    """0 on frames and minus infinity on batch padding."""


class Encoder(nn.Module):
    """A stack of bidirectional LSTMs, after the optional pitch stem."""

    def __init__(self, front_end: AttentionFrontEndSettings, settings: AttentionNetworkSettings) -> None:
        super().__init__()
        inputs, self.size = front_end.stack * front_end.bands, 2 * settings.encoder_size
        self.stem = None
        if settings.stem_channels:
            if front_end.scale != "log-pitch" or front_end.bands < BANDS_NEEDED:
                raise NotewrightError(
                    f"stem_channels needs the scale log-pitch with {BANDS_NEEDED} bands or more"
                )
            self.stem = PitchStem(front_end.stack, front_end.bands, settings.stem_channels)
            inputs, self.size = self.stem.size, self.size + PITCHES
        sizes = [inputs] + [2 * settings.encoder_size] * (settings.encoder_layers - 1)
        self.onwards = nn.ModuleList(nn.LSTM(n, settings.encoder_size, batch_first=True) for n in sizes)
        self.backwards = nn.ModuleList(nn.LSTM(n, settings.encoder_size, batch_first=True) for n in sizes)
        self.dropout = nn.Dropout(settings.dropout)

    def forward(self, features: Tensor, inside: Tensor) -> Tensor:
        bypass = []
        if self.stem is not None:
            features, salience = self.stem(features, inside)
            bypass = [salience]
        # Reversing each segment within its own length keeps padding out of the backward direction, as
        # packing would, but leaves torch its fused kernels, which a CPU does not have for packed input.
        steps = torch.arange(inside.shape[1], device=inside.device)
        mirrored = torch.where(inside, inside.sum(dim=1, keepdim=True) - 1 - steps, steps)[:, :, None]

        def reversed_(values: Tensor) -> Tensor:
            return values.gather(1, mirrored.expand_as(values))

        for onwards, backwards in zip(self.onwards, self.backwards, strict=True):
            with recurrent_precision(features.device):
                both = onwards(features)[0], reversed_(backwards(reversed_(features))[0])
            features = self.dropout(torch.cat(both, dim=2))
        return torch.cat([features.float(), *bypass], dim=2)


class LocationAttention(nn.Module):
    """Scores encoder steps by e_nt = w . tanh(W s_(n-1) + V h_t + U f_nt + b), f_n = F * alpha_(n-1)."""

    def __init__(self, encoded_size: int, settings: AttentionNetworkSettings) -> None:
        super().__init__()
        self.filters = nn.Parameter(torch.empty(settings.location_filters, settings.location_width))  # F
        self.state = nn.Linear(settings.decoder_size, settings.attention_size, bias=False)  # W
        self.key = nn.Linear(encoded_size, settings.attention_size)  # V, b
        self.location = nn.Linear(settings.location_filters, settings.attention_size, bias=False)  # U
        self.energy = nn.Linear(settings.attention_size, 1, bias=False)  # w

    def forward(self, memory: _Memory, state: Tensor, previous: Tensor) -> Tensor:
        """Return ln alpha_n, from the decoder's state and the previous attention."""
        width = self.filters.shape[1]
        # The convolution as a product, which is far faster with one input channel.
        located = pad(previous, (width // 2, (width - 1) // 2)).unfold(1, width, 1) @ self.filters.T
        hidden = torch.tanh(self.state(state)[:, None] + memory.keys + self.location(located))
        return (self.energy(hidden).squeeze(2) + memory.padding).log_softmax(dim=1)


class EncoderDecoder(nn.Module):
    """Predicts a segment's notes one at a time, each as a pitch symbol and a value symbol."""

    def __init__(self, front_end: AttentionFrontEndSettings, settings: AttentionNetworkSettings) -> None:
        super().__init__()
        self.encoder = Encoder(front_end, settings)
        self.attention = LocationAttention(self.encoder.size, settings)
        self.pitch_head = nn.Linear(settings.decoder_size + self.encoder.size, PITCH_SYMBOLS)
        self.value_head = nn.Linear(settings.decoder_size + self.encoder.size, VALUE_SYMBOLS)
        self.cell = nn.LSTMCell(self.encoder.size + PITCH_SYMBOLS + VALUE_SYMBOLS, settings.decoder_size)
        self._initialise()

    def forward(self, features: Tensor, lengths: Tensor, pitch: Tensor, value: Tensor) -> Outputs:
        """Decode with teacher forcing, given the true symbols (batch, N)."""
        memory = self._encode(features, lengths)
        # The decoder's products are too small to gain from autocast.
        with full_precision(features.device):
            alpha, state = self._start(memory)
            symbols = _one_hot(pitch, value)
            seen, log_alphas = [], []
            for step in range(pitch.shape[1]):
                log_alphas.append(self.attention(memory, state[0], alpha))
                alpha = log_alphas[-1].exp()
                glimpse = _glimpse(memory, alpha)
                seen.append(torch.cat([state[0], glimpse], dim=1))
                state = self.cell(torch.cat([glimpse, symbols[:, step]], dim=1), state)
            both = torch.stack(seen, dim=1)
            return Outputs(self.pitch_head(both), self.value_head(both), torch.stack(log_alphas, dim=1))

    def begin(self, features: Tensor, lengths: Tensor) -> dict[str, Tensor]:
        """Encode segments, and return the inputs of `advance` for their first note."""
        memory = self._encode(features, lengths)
        alpha, (hidden, cell) = self._start(memory)
        held = memory._asdict() | {"hidden": hidden, "cell": cell}
        return {"alpha": alpha} | {HELD + name: values for name, values in held.items()}

    def advance(self, alpha: Tensor, **held: Tensor) -> dict[str, Tensor]:
        """Decode one note greedily. Returns its `pitch` and `value`, and the inputs that have changed."""
        memory = _Memory(*(held[HELD + name] for name in _Memory._fields))
        state = held[HELD + "hidden"], held[HELD + "cell"]
        alpha = self.attention(memory, state[0], alpha).exp()
        glimpse = _glimpse(memory, alpha)
        both = torch.cat([state[0], glimpse], dim=1)
        pitch = _likeliest(self.pitch_head(both), excluding=PITCH_START)
        value = _likeliest(self.value_head(both), excluding=VALUE_START)
        hidden, cell = self.cell(torch.cat([glimpse, _one_hot(pitch, value)], dim=1), state)
        return {"pitch": pitch, "value": value, "alpha": alpha, HELD + "hidden": hidden, HELD + "cell": cell}

    def _encode(self, features: Tensor, lengths: Tensor) -> _Memory:
        inside = torch.arange(features.shape[1], device=features.device) < lengths[:, None]
        encoded = self.encoder(features, inside)
        return _Memory(encoded, self.attention.key(encoded).float(), torch.where(inside, 0.0, -torch.inf))

    def _start(self, memory: _Memory) -> tuple[Tensor, tuple[Tensor, Tensor]]:
        """Return alpha_0, all on the leading marker, and s_0, which has read it and the start symbols."""
        ones = torch.ones_like(memory.padding[:, 0], dtype=torch.long)
        alpha = torch.cat([ones[:, None].float(), torch.zeros_like(memory.padding[:, 1:])], dim=1)
        symbols = _one_hot(ones * PITCH_START, ones * VALUE_START)
        return alpha, self.cell(torch.cat([memory.encoded[:, 0], symbols], dim=1))

    def _initialise(self) -> None:
        for name, parameter in self.named_parameters():
            if name.startswith("encoder.stem."):
                continue
            if parameter.ndim == 1:
                nn.init.zeros_(parameter)
            elif name.endswith(".weight"):  # Linear layers; an LSTM's matrices are named weight_ih and so on.
                nn.init.uniform_(parameter, -0.1, 0.1)
            else:
                nn.init.kaiming_normal_(parameter, mode="fan_in")
        if self.encoder.stem is not None:
            # Each pitch's salience starts out as that pitch's logit.
            nn.init.eye_(self.pitch_head.weight[:, -PITCHES:])


def _glimpse(memory: _Memory, alpha: Tensor) -> Tensor:
    return torch.bmm(alpha[:, None], memory.encoded).squeeze(1)


def _likeliest(logits: Tensor, excluding: int) -> Tensor:
    symbols = torch.arange(logits.shape[1], device=logits.device)
    return logits.masked_fill(symbols == excluding, -torch.inf).argmax(dim=1)


def _one_hot(pitch: Tensor, value: Tensor) -> Tensor:
    return torch.cat([one_hot(pitch, PITCH_SYMBOLS), one_hot(value, VALUE_SYMBOLS)], dim=-1).float()
