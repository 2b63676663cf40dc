from functools import partial

import numpy as np
import pytest
import torch
from nnAudio.features import STFT
from torchaudio.functional import phase_vocoder

from notewright.errors import NotewrightError
from notewright.models.arrays import call_with_arrays
from notewright.models.attention.front_end import StackedBands, Stretcher
from notewright.models.attention.settings import AttentionFrontEndSettings
from notewright.models.attention.transcriber.stretching import Spectrogram
from notewright.types import Meter

PAPER = AttentionFrontEndSettings()
SMALL = AttentionFrontEndSettings(sample_rate=8000, window=256, hop=80, bands=20)


def edges(tempo_bpm, sixteenths):
    return Meter(tempo_bpm).time_s(range(sixteenths + 1))


def noise(length):
    return torch.randn(length, generator=torch.Generator().manual_seed(0))


def test_one_bar_enters_the_encoder_as_162_by_1145():
    features = StackedBands(PAPER)(Stretcher(PAPER)(noise(2 * 44100), edges(120, 16)))
    assert features.shape == (PAPER.steps(16), 1145) == (162, 1145)
    assert not features[[0, -1]].any()
    frames = features[1:-1].view(160, 5, 229)
    assert torch.equal(frames[2:, 0], frames[:-2, 2]) and torch.equal(frames[:-2, 4], frames[2:, 2])
    assert not frames[:2, 0].any() and not frames[-2:, 4].any()


def test_at_150_bpm_the_magnitudes_are_nnaudios():
    expected = STFT(256, hop_length=80, output_format="Magnitude", verbose=False)(noise(3200))[0].T
    torch.testing.assert_close(Stretcher(SMALL)(noise(3200), edges(150, 4)), expected[:40], atol=1e-3, rtol=0)


@pytest.mark.parametrize("tempo_bpm", [100, 187])
def test_other_tempi_give_a_phase_vocoders_magnitudes(tempo_bpm):
    spectra = torch.stft(noise(8000), 256, 80, window=torch.hann_window(256), return_complex=True)
    expected = phase_vocoder(spectra, 150 / tempo_bpm, torch.zeros(129, 1)).abs().T
    torch.testing.assert_close(
        Stretcher(SMALL)(noise(8000), edges(tempo_bpm, 4)), expected[:40], atol=1e-3, rtol=0
    )


def test_a_stream_is_the_same_as_one_piece_and_may_start_in_silence():
    samples, stretcher = noise(8000 * 12), Stretcher(SMALL)
    blocks = np.array_split(samples.numpy(), 7)
    spectrogram = Spectrogram(SMALL, partial(call_with_arrays, stretcher.spectra))
    streamed = torch.from_numpy(np.concatenate(list(spectrogram.stretched(blocks, Meter(100), -2))))
    assert not streamed[:19].any() and abs(len(streamed) - 820) <= 1
    torch.testing.assert_close(streamed[22:810], stretcher(samples, edges(100, 80))[2:790], atol=1e-3, rtol=0)


def test_a_stream_and_a_segment_follow_a_changing_tempo_alike():
    samples, stretcher = noise(8000 * 7), Stretcher(SMALL)
    meter = Meter(90, beats_s=(0, 0.5, 1.4, 2, 3.1, 3.5, 5, 6.5))
    spectrogram = Spectrogram(SMALL, partial(call_with_arrays, stretcher.spectra))
    streamed = torch.from_numpy(np.concatenate(list(spectrogram.stretched([samples.numpy()], meter))))
    torch.testing.assert_close(
        streamed[4:280], stretcher(samples, meter.time_s(range(29)))[4:], atol=1e-3, rtol=0
    )
    at_beat_2 = stretcher.spectra(samples[11200 - 128 : 11200 + 128])["magnitudes"][0]
    torch.testing.assert_close(streamed[80], at_beat_2, atol=1e-3, rtol=0)


def test_each_linear_bin_is_standardised_before_filters_that_sum_to_one():
    magnitudes = noise(500 * 1025).view(500, 1025).abs() * torch.linspace(1, 9, 1025)
    bands = StackedBands(PAPER)
    bands.fit(magnitudes.split(77))
    standardised = (magnitudes - magnitudes.mean(0)) / magnitudes.std(0, correction=0)
    torch.testing.assert_close(bands.filters.sum(0), torch.ones(229))
    torch.testing.assert_close(bands(magnitudes)[1:-1, 458:687], standardised @ bands.filters)


def test_a_padded_batch_gives_each_segment_its_own_steps():
    bands = StackedBands(AttentionFrontEndSettings(8000, 256, 80, "log-mel", bands=20, stack=5, skip=3))
    batch = noise(2 * 40 * 129).view(2, 40, 129).abs()
    long, short = bands(batch, torch.tensor([40, 20]))
    torch.testing.assert_close(long, bands(batch[0]))
    torch.testing.assert_close(short[:9], bands(batch[1, :20]))
    assert not short[9:].any()


def test_log_mel_is_standardised_by_band():
    magnitudes = noise(300 * 129).view(300, 129).abs()
    bands = StackedBands(AttentionFrontEndSettings(8000, 256, 80, "log-mel", bands=20, stack=1))
    bands.fit([magnitudes])
    torch.testing.assert_close(bands(magnitudes)[1:-1].std(0, correction=0), torch.ones(20))


def test_log_pitch_has_three_bands_to_a_semitone():
    settings = AttentionFrontEndSettings(12000, 768, 300, "log-pitch", bands=264, stack=1)
    tone = torch.sin(2 * torch.pi * 1760 * torch.arange(4800) / 12000)  # MIDI 93
    assert StackedBands(settings)(Stretcher(settings)(tone, edges(150, 4)))[8].argmax() == 3 * (93 - 28) + 1


def test_a_hop_that_does_not_divide_a_sixteenth_is_refused():
    with pytest.raises(NotewrightError, match="hop must divide"):
        AttentionFrontEndSettings(hop=512)
