import numpy as np
import pytest
import torch

from notewright.audio import Audio
from notewright.decoding.nmp import NmpDecoder
from notewright.engines.export import export_onnx
from notewright.engines.loading import load_torch_model, load_transcriber
from notewright.engines.runtime import OnnxNmp
from notewright.errors import NotewrightError
from notewright.models.nmp import NmpModel
from notewright.transcribers.nmp import NmpFrontEnd, NmpNetwork


def assert_same_model(exported, model):
    assert isinstance(exported, OnnxNmp) and exported.decoder == model.decoder
    noise = np.random.default_rng(0).normal(0, 0.1, 5 * 22_050).astype(np.float32)
    ours, theirs = (each.activations(Audio.from_array(noise, 22_050)) for each in (exported, model))
    torch.testing.assert_close(ours, theirs, atol=2e-3, rtol=0)


@pytest.mark.parametrize(
    "network", [{}, {"contour": False}, {"architecture": "deep", "width": 16, "blocks": 2}]
)
def test_an_export_equals_its_model(tmp_path, network):
    torch.manual_seed(0)
    model = NmpModel(NmpFrontEnd(), NmpNetwork(**network), NmpDecoder(onset_threshold=0.61)).eval()
    export_onnx(model, tmp_path / "model.onnx")
    exported = load_transcriber(tmp_path / "model.onnx", threads=2)
    assert_same_model(exported, model)
    batch = exported._session.run(["note"], {"audio": np.zeros((2, model.chunking.window), np.float32)})
    assert len(batch[0]) == 2


def test_the_bundled_export_is_of_the_bundled_weights():
    assert_same_model(load_transcriber("nmp"), load_torch_model("nmp"))


@pytest.mark.parametrize("load", [load_transcriber, load_torch_model])
@pytest.mark.parametrize("content", [b"", b"not a model"])
def test_a_damaged_file_is_named(tmp_path, load, content):
    (tmp_path / "bad.onnx").write_bytes(content)
    with pytest.raises(NotewrightError, match=r"bad\.onnx"):
        load(tmp_path / "bad.onnx")
