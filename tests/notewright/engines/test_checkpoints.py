import pytest
import torch

from notewright.engines.checkpoints import load_model, save_weights
from notewright.engines.loading import WEIGHTS, bundled_names, load_torch_model, load_transcriber
from notewright.errors import NotewrightError
from notewright.models.nmp.model import NmpModel
from notewright.models.nmp.settings import NmpDecoderSettings, NmpFrontEndSettings, NmpNetworkSettings


@pytest.fixture
def saved(tmp_path):
    model = NmpModel(
        NmpFrontEndSettings(), NmpNetworkSettings(contour=False), NmpDecoderSettings(frame_threshold=0.42)
    )
    save_weights(model, tmp_path / "model.pt")
    return model, tmp_path / "model.pt"


def edit(path, change):
    checkpoint = torch.load(path, weights_only=True)
    change(checkpoint)
    torch.save(checkpoint, path)


def test_a_checkpoint_describes_itself(saved):
    model, path = saved
    loaded = load_model(path)
    assert loaded.description() == model.description()
    torch.testing.assert_close(loaded.state_dict(), model.state_dict())
    assert not any("front_end" in name for name in loaded.state_dict())


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda c: c["notewright"].update(format_version=99), "format 99.*upgrade"),
        (lambda c: c["notewright"].update(paper="os"), "unknown paper"),
        (lambda c: c["notewright"]["network"].update(contour=True), "do not fit"),
        (lambda c: c["notewright"]["decoder"].update(gap_frames="x"), "gap_frames"),
        (lambda c: c.pop("notewright"), "not a Notewright model"),
        (lambda c: c.pop("state_dict"), "damaged"),
    ],
)
def test_a_wrong_checkpoint_is_refused_with_its_name_and_the_cause(saved, change, cause):
    _, path = saved
    edit(path, change)
    with pytest.raises(NotewrightError, match=f"model.pt.*{cause}"):
        load_model(path)


@pytest.mark.parametrize("keep", [0, 10, 3000])
def test_a_cut_off_checkpoint_is_refused(saved, keep):
    _, path = saved
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(NotewrightError, match=r"model\.pt"):
        load_model(path)


def test_loading_runs_no_code(saved, tmp_path):
    class TouchesAFile:
        def __reduce__(self):
            return open, (str(tmp_path / "touched"), "w")

    _, path = saved
    edit(path, lambda checkpoint: checkpoint.update(extra=TouchesAFile()))
    with pytest.raises(NotewrightError, match="plain values only"):
        load_model(path)
    assert not (tmp_path / "touched").exists()


def test_a_misspelt_model_name_gets_a_suggestion():
    with pytest.raises(NotewrightError, match="did you mean 'nmp'"):
        load_transcriber("npm")


def test_an_unusable_device_is_named(saved):
    with pytest.raises(NotewrightError, match="cannot use the device 'cuda:99'"):
        load_transcriber(saved[1], device="cuda:99")


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_weights_load_and_are_small(name):
    assert not load_torch_model(name).training
    sizes = {path.suffix: path.stat().st_size for path in WEIGHTS.glob(f"{name}.*")}
    assert set(sizes) == {".pt", ".onnx"} and max(sizes.values()) <= 4_000_000
