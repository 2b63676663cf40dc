from functools import partial

import numpy as np
import pytest
import torch

from notewright.models.arrays import call_with_arrays
from notewright.models.singing.front_end.cfp_maps import MAP_NAMES, WINDOWS, CfpMaps, salience, singing_cfp
from notewright.models.singing.front_end.harmonic_pitch import HarmonicPitch
from notewright.models.singing.front_end.mel_maps import MelMaps
from notewright.models.singing.measuring import measure_recording
from notewright.models.singing.settings import SPAN
from notewright.types import midi_to_hz


def tone(hz=220.0, length=16000, harmonics=(1, 2, 3, 4)):
    partials = sum(0.3 / h * np.sin(2 * np.pi * hz * h * np.arange(length) / 16000) for h in harmonics)
    return (partials + 0.01 * np.random.RandomState(0).randn(length)).astype(np.float32)


def measured(front_end, samples, blocks=1):
    found = measure_recording(
        np.array_split(samples, blocks), partial(call_with_arrays, front_end.measure), SPAN
    )
    tensors = {name: torch.from_numpy(values)[None] for name, values in found.items()}
    return tensors, torch.ones(next(iter(tensors.values())).shape[:2], dtype=torch.bool)


def test_the_reference_signal_gives_the_published_values():
    cfp = measured(CfpMaps(), tone())[0]["cfp"][0]
    assert cfp.shape == (49, 2, 3, 174)
    assert not cfp[..., 0].any()
    spectrum, pitch_salience = cfp[24, :, WINDOWS.index(743)]
    assert pitch_salience.argmax() == 70
    assert pitch_salience[70] == pytest.approx(1.079, rel=0.005)
    assert spectrum[70] == pytest.approx(2.153, rel=0.005)


@pytest.mark.parametrize("length", [64000, 64001, 64321])
def test_pieces_join_into_the_whole_recordings_maps(length):
    samples = tone(length=length)
    whole = salience(singing_cfp(372).centred(torch.from_numpy(samples)[None], first_sample=320))
    pieces = measured(CfpMaps(), samples, blocks=7)[0]["cfp"][:, :, 1, 1]
    assert pieces.shape[1] == -(-length // 320) - 1
    torch.testing.assert_close(pieces, whole, atol=1e-3, rtol=1e-3)


def test_maps_are_the_standardised_rise_fall_salience_and_spectrogram(monkeypatch):
    monkeypatch.setattr("notewright.models.singing.front_end.cfp_maps._FRAMES_PER_SUM", 20)
    front_end = CfpMaps(MAP_NAMES)
    found, present = measured(front_end, tone())
    spectrum, pitch_salience = found["cfp"][0].permute(1, 2, 3, 0)
    change = spectrum.diff(prepend=spectrum[..., :1])
    plain = torch.cat([change.relu(), (-change).relu(), pitch_salience, spectrum])
    deviation, mean = torch.std_mean(plain, (1, 2), correction=0, keepdim=True)
    torch.testing.assert_close(
        front_end(found, present).maps[0], (plain - mean) / deviation, atol=1e-3, rtol=0
    )


def test_vocano_standardises_the_padded_maps_once_more():
    found, present = measured(CfpMaps(), tone())
    padded = torch.nn.functional.pad(CfpMaps()(found, present).maps, (9, 9))
    expected = ((padded - padded.mean()) / (padded.std() + 1e-8))[..., 9:-9]
    torch.testing.assert_close(CfpMaps(rescale=True)(found, present).maps, expected, atol=1e-3, rtol=0)


def test_silence_has_no_deviation_to_divide_by():
    front_end = CfpMaps(rescale=True)
    assert not front_end(*measured(front_end, np.zeros(3200, np.float32))).maps.any()


@pytest.mark.parametrize("pitch_midi", [38.2, 45.5, 57.0, 69.3, 86.8])
@pytest.mark.parametrize("harmonics", [(1, 2, 3, 4), (2, 3, 4, 5, 6, 7)])
def test_the_harmonic_tracker_finds_the_pitch_even_without_a_fundamental(pitch_midi, harmonics):
    if 1 not in harmonics and pitch_midi > 80:
        harmonics = (1,)
    tracker = HarmonicPitch()
    found = tracker(tracker.spectra(torch.from_numpy(tone(midi_to_hz(pitch_midi), 4000, harmonics))[None]))
    assert found["pitch_midi"].median() == pytest.approx(pitch_midi, abs=0.15)
    assert found["strength"].median() > 0.22


def test_mel_maps_ignore_the_level_and_show_a_step_in_pitch():
    front_end, samples = MelMaps(), np.concatenate([tone(220), tone(247)])
    loud, quiet = (front_end(*measured(front_end, samples * gain)) for gain in (1, 1e-4))
    torch.testing.assert_close(loud, quiet, atol=2e-3, rtol=0)
    longest_stretch = loud.features[0, 10]
    assert abs(longest_stretch.argmax() - 49) <= 1
    assert longest_stretch[15:35].abs().max() < 0.05 < 1 < longest_stretch.max()
