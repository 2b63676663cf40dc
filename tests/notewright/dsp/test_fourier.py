"""Off the CPU, nnAudio computes the spectra. With no GPU to hand, its path is forced on the CPU."""

import pytest
import torch
from nnAudio.features import STFT, MelSpectrogram

from notewright.dsp import fourier
from notewright.models.attention.front_end import Stretcher
from notewright.models.attention.settings import AttentionFrontEndSettings
from notewright.models.beats.front_end import RiseAndHarmony
from notewright.models.melody.front_end.note_features import NoteFeatures
from notewright.models.singing.front_end.cfp_maps import singing_cfp
from notewright.models.singing.front_end.mel_maps import MelMaps

TIME_S = torch.arange(1024 + 24 * 320) / 16000
AUDIO = sum(torch.sin(2 * torch.pi * 220 * n * TIME_S) / (4 * n) for n in range(1, 9))
AUDIO = (AUDIO + 0.003 * torch.randn(len(TIME_S), generator=torch.Generator().manual_seed(0)))[None]


def singing_mel():
    front_end = MelMaps()
    measured = front_end.measure(AUDIO, None)
    return *front_end(measured, None), measured["pitch_midi"]


def melody_notes():
    return NoteFeatures(1)(AUDIO, torch.full((1, 21, 4), 57.0), torch.zeros(1, 21, 1))


@pytest.fixture
def calls(monkeypatch):
    """The inputs that nnAudio's STFT is given."""
    inputs, forward = [], STFT.forward
    monkeypatch.setattr(STFT, "forward", lambda self, x, **more: inputs.append(x) or forward(self, x, **more))
    return inputs


@pytest.mark.parametrize(
    "features",
    [
        singing_mel,
        melody_notes,
        lambda: Stretcher(AttentionFrontEndSettings()).spectra(AUDIO[0]),
        lambda: RiseAndHarmony()(AUDIO),
    ],
    ids=["singing mel", "melody notes", "attention", "beats"],
)
def test_a_front_end_gives_the_same_through_nnaudio(features, calls, monkeypatch):
    ours = features()
    assert not calls
    monkeypatch.setattr(fourier, "_suits_nnaudio", lambda frames: True)
    torch.testing.assert_close(features(), ours, atol=2e-3, rtol=0)
    assert calls


def test_nnaudio_is_used_off_the_cpu_but_not_for_cfp(calls):
    assert singing_cfp(743).to("meta")(AUDIO.to("meta")).is_meta and not calls
    assert fourier.power_spectrum(torch.empty(2, 5, 320, device="meta"), 512).shape == (2, 5, 257)
    assert calls[0].is_meta


def test_the_singing_mel_spectrogram_is_nnaudios():
    theirs = MelSpectrogram(
        16000,
        1024,
        n_mels=80,
        hop_length=320,
        center=False,
        htk=True,
        fmin=50,
        fmax=7600,
        norm=None,
        verbose=False,
    )
    frames = AUDIO[0].unfold(0, 1024, 320)
    expected = theirs(frames - frames.mean(dim=1, keepdim=True))[..., 0]
    torch.testing.assert_close(MelMaps().measure(AUDIO, None)["mel"][0, :, 0], expected, rtol=1e-3, atol=0)
