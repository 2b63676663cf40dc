"""Against Basic Pitch's released weights, whose path is given in BASIC_PITCH_ONNX."""

import os
from pathlib import Path

import numpy as np
import onnxruntime
import pytest
import torch

from notewright.audio import Audio
from notewright.engines.loading import load_transcriber
from notewright.models.nmp.decoding.paper_spans import find_spans
from notewright.models.nmp.settings import NmpDecoderSettings

RELEASED = os.environ.get("BASIC_PITCH_ONNX")
pytestmark = pytest.mark.skipif(not RELEASED, reason="BASIC_PITCH_ONNX is not set")


@pytest.fixture
def model():
    return load_transcriber(Path(RELEASED))


@pytest.fixture
def tone():
    n = np.arange(43_844)
    partials = sum(0.3 / h * np.sin(2 * np.pi * 220 * h * n / 22_050) for h in range(1, 5))
    return (partials * ((n >= 11_025) & (n < 33_075))).astype(np.float32)


def test_silence(model):
    maps = model.predict("probabilities", audio=np.zeros((1, 43_844), np.float32))
    cells = [maps[name][0, 86, 40] for name in ("contour", "note", "onset")]
    assert cells == pytest.approx([0.0978, 0.0980, 0.1079], abs=1e-4)


def test_a_tone_s_maps(model, tone):
    maps = {name: output[0] for name, output in model.predict("probabilities", audio=tone[None]).items()}
    cqt = model.front_end.cqt(torch.from_numpy(tone)[None])[0, :, 86].sqrt().numpy()
    for values, peak, where in (
        (cqt, 10.775, 108),
        (maps["contour"][86], 0.806, 109),
        (maps["note"][86], 0.772, 36),
    ):
        assert (values.max(), values.argmax()) == (pytest.approx(peak, abs=2e-3), where)
    assert maps["onset"][43, 36] == maps["onset"].max() == pytest.approx(0.918, abs=2e-3)


def test_noise_matches_the_released_graph(model):
    noise = np.random.default_rng(0).normal(0, 0.1, (1, 43_844)).astype(np.float32)
    outputs = [f"StatefulPartitionedCall:{index}" for index in range(3)]
    theirs = onnxruntime.InferenceSession(RELEASED).run(
        outputs, {"serving_default_input_2:0": noise[..., None]}
    )
    ours = model.predict("probabilities", audio=noise)
    for name, expected in zip(("contour", "note", "onset"), theirs, strict=True):
        np.testing.assert_allclose(ours[name], expected, atol=1e-4)


def test_a_tone_s_note(model, tone):
    maps = model.activations(Audio.from_array(tone, 22_050))
    assert len(maps["note"]) == 172
    assert find_spans(maps["note"], maps["onset"], NmpDecoderSettings()) == [(41, 134, 36)]
    assert maps["note"][41:134, 36].mean() == pytest.approx(0.7185, abs=2e-3)
    [released] = model.decode(maps, NmpDecoderSettings(released_quirks=True)).notes
    [ours] = model.decode(maps, NmpDecoderSettings()).notes
    assert released.bends_semitones.count(1 / 3) == ours.bends_semitones.count(0) == 89


def test_fine_tuning_leaves_the_folded_layers_their_scale(model):
    network = model.train().network
    before = network.contour1.weight.clone()
    network.normalise_filters()
    assert torch.equal(network.contour1.weight, before)
    assert not network.onset_norm.training and not network.onset_norm.weight.requires_grad
