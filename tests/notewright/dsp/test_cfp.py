from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from scipy.signal.windows import blackmanharris

from notewright.dsp.cfp import Cfp, frequency_filters, lag_filters
from notewright.errors import NotewrightError
from notewright.models.arrays import call_with_arrays
from notewright.models.melody.front_end import MelodyFeatures
from notewright.models.melody.settings import MelodyFrontEndSettings
from notewright.models.melody.transcriber import map_stream

Z_CFP = MelodyFrontEndSettings().cfp()
TONE = sum(0.3 / h * np.sin(2 * np.pi * 220 * h * np.arange(8000) / 8000) for h in range(1, 5))
TONE = torch.tensor(TONE + 0.01 * np.random.RandomState(0).randn(8000), dtype=torch.float32)[None]


def by_the_book(frame):
    """One frame, with full-length transforms in float64."""
    gain = np.exp(0.0006 * np.arange(2000) * 4000 / 1999)
    z0 = np.abs(np.fft.fft(frame, 4000)) ** 0.24
    z1 = (np.fft.fft(np.concatenate([gain, gain[::-1]]) * z0).real / 4000**0.5).clip(min=0) ** 0.6
    z1[:4] = z1[-4:] = 0
    z2 = (np.fft.fft(z1).real / 4000**0.5).clip(min=0)
    z2[:16] = 0
    bank = frequency_filters(Z_CFP)
    return np.stack([z0[:1026] @ bank, z2[:1026] @ bank, z1[:251] @ lag_filters(Z_CFP)])


@pytest.mark.parametrize(
    ("gain_per_hz", "rows", "values"),
    [(0.0, [287, 262, 163], [4.647, 1.684, 1.168]), (0.0006, [287, 287, 168], [4.647, 2.532, 1.522])],
)
def test_the_tone_gives_the_released_codes_peaks(gain_per_hz, rows, values):
    maps = Cfp(replace(Z_CFP, gain_per_hz=gain_per_hz)).centred(TONE)
    assert maps.shape == (1, 3, 100, 360)
    peaks = maps[0, :, 50].max(dim=1)
    assert peaks.indices.tolist() == rows
    assert peaks.values.tolist() == pytest.approx(values, rel=0.005)


@pytest.mark.parametrize("frame", [0, 2, 50, 99])
def test_half_transforms_equal_full_ones_also_where_the_window_overhangs(frame):
    taps = slice(80 * frame, 80 * frame + 768)
    window = blackmanharris(768) * np.pad(np.ones(8000), 384)[taps]
    expected = by_the_book(np.pad(TONE[0].double(), 384)[taps] * window / np.linalg.norm(window))
    np.testing.assert_allclose(Cfp(Z_CFP).centred(TONE)[0, :, frame], expected, atol=2e-3)


def test_the_banks_have_the_published_empty_and_copied_rows():
    frequencies, lags = frequency_filters(Z_CFP), lag_filters(Z_CFP)
    assert ((~frequencies.any(axis=0)).sum(), (~lags.any(axis=0)).sum()) == (29, 129)
    assert (frequencies == 1).any(axis=0).sum() == 31
    assert lags[125, 60] == pytest.approx(1)  # 64 Hz, exactly on a centre.


def test_interpolating_filters_are_means_and_leave_no_row_empty():
    for filters in frequency_filters, lag_filters:
        np.testing.assert_allclose(filters(replace(Z_CFP, interpolate=True)).sum(axis=0)[1:], 1)


def test_autocast_changes_nothing_and_nothing_is_saved():
    cfp = Cfp(Z_CFP)
    with torch.autocast("cpu", torch.bfloat16):
        mixed = cfp.centred(TONE)
    assert torch.equal(mixed, cfp.centred(TONE))
    assert not cfp.state_dict()


@pytest.mark.parametrize("samples", [0, 1, 80, 81, 20480, 20481])
def test_a_stream_gives_the_frames_of_the_whole_signal(samples):
    signal = np.tile(TONE[0], 3)[:samples]
    features = MelodyFeatures(MelodyFrontEndSettings())
    measure = partial(call_with_arrays, features.measure)
    streamed = np.concatenate(list(map_stream(np.array_split(signal, 7), measure, 80, features.margin)))
    assert len(streamed) == -(-samples // 80)
    whole = Cfp(Z_CFP).centred(torch.from_numpy(signal)[None])[0].transpose(0, 1)
    np.testing.assert_allclose(streamed, whole, atol=1e-3)


def test_the_papers_scaling_spans_zero_to_one_in_each_map():
    logged = (maps := Cfp(Z_CFP).centred(TONE)).log1p()
    low, high = logged.amin(dim=(2, 3), keepdim=True), logged.amax(dim=(2, 3), keepdim=True)
    torch.testing.assert_close(
        MelodyFeatures(MelodyFrontEndSettings()).scaled(maps), (logged - low) / (high - low)
    )


@pytest.mark.parametrize("scaling", ["recording", "local"])
def test_silence_is_all_zeros(scaling):
    features = MelodyFeatures(MelodyFrontEndSettings(scaling=scaling))
    assert not features.scaled(features.transforms[0].centred(torch.zeros(1, 800))).any()


@pytest.mark.parametrize(
    "change",
    [{"dft_size": 512}, {"highest_hz": 5000.0}, {"hop": 100}, {"windows": ()}, {"bins_per_octave": 0}],
)
def test_impossible_settings_are_refused(change):
    with pytest.raises(NotewrightError):
        MelodyFeatures(MelodyFrontEndSettings(**change))
