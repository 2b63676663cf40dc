import json
import os
import subprocess
import sys

import numpy as np
import onnx
import onnx.parser
import pytest
import torch

from notewright import Meter
from notewright.audio import Audio
from notewright.engines import runtime
from notewright.engines.export import export_onnx
from notewright.engines.loading import WEIGHTS, bundled_names, load_torch_model, load_transcriber
from notewright.engines.model_classes import model_class
from notewright.engines.runtime import open_session
from notewright.errors import NotewrightError
from notewright.metrics.notes import note_f1

METER = Meter(120, first_downbeat_s=0.5)
TINY_ATTENTION = {"encoder_layers": 1, "encoder_size": 8, "decoder_size": 8, "attention_size": 8}
SMALL_CFP = {"windows": [256, 448], "hop": 160, "dft_size": 514, "bins_per_octave": 12, "scaling": "local"}
# Paper, front end and network: each kind of network and front end once.
MODELS = [
    ("nmp", {}, {}),
    ("nmp", {"fast": False}, {"contour": False}),
    ("nmp", {}, {"architecture": "deep", "width": 16, "blocks": 2}),
    ("nmp", {}, {"architecture": "hourglass", "width": 8, "blocks": 2}),
    ("hcn", {"pitch": "patch_cnn"}, {"kind": "rnn", "objective": "tsn"}),
    ("hcn", {"kind": "mel"}, {"objective": "oon", "width": 8, "blocks": 1}),
    ("vocano", {}, {"kind": "pyramidnet", "depth": 8, "widening": 4}),
    ("vocano", {"kind": "mel"}, {"members": 2, "width": 8, "blocks": 1}),
    *(("melody", {}, {"name": name, "width": 0.05}) for name in ("msnet", "ftanet", "pianonet")),
    ("melody", SMALL_CFP, {"name": "harmonic", "width": 0.1}),
    ("melody", SMALL_CFP, {"name": "harmonic", "width": 0.1, "note_width": 8, "note_blocks": 2}),
    ("beats", {}, {"width": 8, "blocks": 2}),
    ("attention", {}, TINY_ATTENTION),
    ("attention", {"scale": "log-pitch", "bands": 264, "skip": 4}, TINY_ATTENTION | {"stem_channels": 4}),
]


def untrained(paper, front_end, network, **decoder):
    torch.manual_seed(0)
    described = {"front_end": front_end, "network": network, "decoder": decoder}
    return model_class(paper).from_description(described).eval()


def noisy(phrase, seconds=3.0):
    samples = phrase(22_050) + np.random.default_rng(0).normal(0, 0.01, 3 * 22_050)
    return Audio.from_array(samples[: round(seconds * 22_050)], 22_050)


@pytest.mark.parametrize(("paper", "front_end", "network"), MODELS)
def test_an_export_equals_its_model_at_any_length(tmp_path, sung_phrase, paper, front_end, network):
    model = untrained(paper, front_end, network)
    export_onnx(model, tmp_path / "model.onnx")
    exported = load_transcriber(tmp_path / "model.onnx", threads=2)
    assert not isinstance(exported, torch.nn.Module)
    assert (exported.paper, exported.sample_rate, exported.decoder) == (
        paper,
        model.sample_rate,
        model.decoder,
    )
    for seconds in 0, 1.41:
        ours, theirs = (each.activations(noisy(sung_phrase, seconds), METER) for each in (exported, model))
        assert list(ours) == list(theirs)
        for name, values in theirs.items():
            assert (ours[name].shape, ours[name].dtype) == (values.shape, values.dtype)
            # An untrained network's likeliest pitch is often a near tie.
            unequal = ~np.isclose(ours[name], values, atol=2e-3, rtol=1e-3)
            assert unequal.sum() <= 0.1 * values.size * name.endswith("_hz"), name


def test_an_nmp_export_keeps_its_documented_form(tmp_path):
    export_onnx(untrained("nmp", {}, {}, onset_threshold=0.61), tmp_path / "model.onnx")
    session = open_session((tmp_path / "model.onnx").read_bytes())
    described = json.loads(session.get_modelmeta().custom_metadata_map["notewright"])
    assert described["decoder"]["onset_threshold"] == 0.61
    assert [each.name for each in session.get_outputs()] == ["onset", "note", "contour"]
    batch = np.zeros((2, described["chunking"]["window"]), np.float32)
    assert session.run(["note"], {"audio": batch})[0].shape == (2, 172, 88)
    stored = {tensor.data_type for tensor in onnx.load(tmp_path / "model.onnx").graph.initializer}
    assert onnx.TensorProto.INT8 not in stored


def assert_nearly_the_same(exported, model, audio):
    ours, theirs = (each.transcribe(audio, METER) for each in (exported, model))
    assert exported.decoder == model.decoder
    if "notes" in model.capabilities.gives:
        assert len(theirs.notes) >= 3 and note_f1(theirs.notes, ours.notes, "onset_pitch_offset") == 1
    for name, values in theirs.activations.items():
        # Pitches are arbitrary where nothing sounds. The limits are loose enough for int8.
        if not name.endswith(("_hz", "_midi")):
            limit = 0.5 if name.endswith("_db") else 0.02 * max(1, np.abs(values).mean())
            assert np.abs(ours.activations[name] - values).mean() < limit, name


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_export_is_of_the_bundled_weights(name, sung_phrase):
    exported, model = load_transcriber(name), load_transcriber(WEIGHTS / f"{name}.pt")
    assert isinstance(model, torch.nn.Module) and not isinstance(exported, torch.nn.Module)
    assert_nearly_the_same(exported, model, noisy(sung_phrase))


def test_int8_takes_the_heavy_convolutions_and_keeps_the_notes(tmp_path, sung_phrase):
    model = load_torch_model("nmp")
    export_onnx(model, tmp_path / "int8.onnx", [noisy(sung_phrase)])
    stored = onnx.load(tmp_path / "int8.onnx").graph.initializer
    kernels = [each for each in stored if each.data_type == onnx.TensorProto.INT8 and len(each.dims) == 4]
    assert len(kernels) == 11
    # A pair of products with bytes then fits the 16 bits in which x86 adds it.
    assert max(np.abs(onnx.numpy_helper.to_array(each).astype(int)).max() for each in kernels) <= 64
    assert_nearly_the_same(load_transcriber(tmp_path / "int8.onnx"), model, noisy(sung_phrase))


def test_an_older_int8_export_gets_unsigned_weights_where_they_saturate(sung_phrase, monkeypatch, tmp_path):
    probe = onnx.parser.parse_model("""
        <ir_version: 8, opset_import: ["" : 17]>
        probe (uint8[16, 16] left, int8[16, 16] right) => (int32[16, 16] product) {
            product = MatMulInteger(left, right)
        }
    """)
    older = onnx.load(WEIGHTS / "nmp.onnx")
    for key, value in runtime.step_metadata("int8_probe", probe.SerializeToString()).items():
        older.metadata_props.add(key=key, value=value)
    onnx.save(older, path := tmp_path / "older.onnx")
    expected, opened = load_transcriber(path).activations(noisy(sung_phrase)), []

    def open_and_note(content, unsigned_weights=False):
        opened.append(open_session(content, unsigned_weights))
        return opened[-1]

    monkeypatch.setattr(runtime, "open_session", open_and_note)
    monkeypatch.setattr(runtime, "_saturates", lambda probe: True)
    torch.testing.assert_close(load_transcriber(path).activations(noisy(sung_phrase)), expected)
    assert opened[-1].get_session_options().get_session_config_entry("session.x64quantprecision") == "1"


def test_onnx_runtimes_telemetry_is_off_before_it_loads(tmp_path):
    script = """
import os, sys, numpy, notewright
assert os.environ["ORT_DISABLE_TELEMETRY"] == "1" and "onnxruntime" not in sys.modules
notewright.transcribe(numpy.zeros(99), 8000)
"""
    kept = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    homes = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=kept | homes, check=True)
    assert not list(tmp_path.iterdir())


def test_int8_is_refused_where_it_cannot_work(tmp_path, sung_phrase):
    model = untrained("nmp", {}, {})
    with pytest.raises(NotewrightError, match="no convolution wide enough"):
        export_onnx(model, tmp_path / "int8.onnx", [noisy(sung_phrase)])
    with pytest.raises(NotewrightError, match="silent"):
        export_onnx(model, tmp_path / "int8.onnx", [Audio.from_array(np.zeros(99), 8000)])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("key", "change", "cause"),
    [
        ("notewright.step.measure", lambda text: text[:99], "damaged"),
        ("notewright", lambda text: text.replace('"layout"', '"lay"'), "settings are damaged"),
        ("notewright", lambda text: text.replace('"melody"', '"os"'), "unknown paper"),
    ],
)
def test_damaged_metadata_is_named(tmp_path, key, change, cause):
    file = onnx.load(WEIGHTS / "melody.onnx")
    [entry] = (each for each in file.metadata_props if each.key == key)
    entry.value = change(entry.value)
    onnx.save(file, tmp_path / "bad.onnx")
    with pytest.raises(NotewrightError, match=rf"bad\.onnx: .*{cause}"):
        load_transcriber(tmp_path / "bad.onnx")


@pytest.mark.parametrize("load", [load_transcriber, load_torch_model])
@pytest.mark.parametrize("content", [b"", b"not a model"])
def test_a_damaged_file_is_named(tmp_path, load, content):
    (tmp_path / "bad.onnx").write_bytes(content)
    with pytest.raises(NotewrightError, match=r"bad\.onnx"):
        load(tmp_path / "bad.onnx")
