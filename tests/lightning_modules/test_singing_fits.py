"""The shipped configs, from the command line to notes, on a fraction of a second of audio."""

import numpy as np
import pytest
import soundfile
import torch

import notewright
from experiments.run import main
from lightning_modules.hcn import HCN
from lightning_modules.patch_cnn import PatchCNN
from lightning_modules.singing import BUNDLED_PATCH_CNN
from notewright.engines.checkpoints import load_model
from notewright.engines.loading import WEIGHTS
from notewright.errors import NotewrightError
from notewright.models.patch_cnn.settings import WINDOW
from notewright.models.singing.settings import SingingFrontEndSettings


def tone(samples):
    partials = sum(0.3 / h * np.sin(2 * np.pi * 220 * h * np.arange(samples) / 16000) for h in range(1, 5))
    return partials + 0.01 * np.random.RandomState(0).randn(samples)


@pytest.mark.parametrize(
    ("configs", "flags"),
    [
        (["hcn", "paper/hcn"], []),
        (["hcn", "paper/hcn"], ["--model.network.kind=rnn", "--model.network.objective=tsn"]),
        (["hcn"], ["--model.network.objective=oon", "--data.frames=4"]),
        (["vocano", "paper/vocano"], ["--data.unlabelled_batch_size=2", "--model.vat.iterations=1"]),
        (["vocano", "bundled/voice"], ["--data.score_timed=[train]", "--trainer.accumulate_grad_batches=2"]),
        (["patch_cnn", "paper/patch_cnn"], ["--data.val_batches=1"]),
    ],
    ids=["resnet", "rnn", "oon", "pyramidnet", "voice", "patch_cnn"],
)
def test_a_config_takes_a_step_saves_and_transcribes(configs, flags, tmp_path):
    for part in "train", "val":
        (tmp_path / part).mkdir()
        soundfile.write(tmp_path / part / "a.wav", tone(1500), 16000)
        (tmp_path / part / "a.notes.csv").write_text("onset,offset,pitch\n0.02,0.08,57\n")
        (tmp_path / part / "a.f0.csv").write_text("time,frequency\n0,220\n0.04,220\n0.08,220\n")
        flags = [*flags, f"--data.{part}=[{tmp_path / part}]"]
    if configs[0] == "vocano":
        flags.append(f"--data.unlabelled=[{tmp_path / 'val'}]")
    if configs[-1] != "bundled/voice":
        flags += ["--trainer.precision=32", "--data.batch_size=2"]
    else:
        flags += ["--data.batch_size=4", "--data.unlabelled_batch_size=4"]
    flags += ["--data.num_workers=0", "--trainer.max_steps=1", "--run.wandb=false"]
    flags += [f"--trainer.default_root_dir={tmp_path}", "--run.name=run"]
    assert not main(["fit", *(f"--config={name}.yaml" for name in configs), *flags])

    best = tmp_path / "run" / "checkpoints" / "best.ckpt"
    assert torch.load(best, mmap=True)["optimizer_states"][0]["state"]
    found = notewright.transcribe(tmp_path / "val" / "a.wav", model=best)
    assert len(found.f0.time_s) == 4
    assert all(np.isfinite(values).all() for values in found.activations.values())
    for checkpoint in best.parent.iterdir():
        checkpoint.unlink()


def test_patch_cnn_learns_from_every_melody_peak_and_a_tenth_of_the_others():
    module = PatchCNN()
    audio = torch.from_numpy(tone((100 + 23) * 320 + WINDOW)).float()[None]
    batch = {"audio": audio, "inside": torch.ones_like(audio).bool(), "f0_hz": torch.full((1, 100), 220.0)}
    is_peak, _ = module.model.candidates(audio, batch["inside"])
    patches, classes = module.eval().labelled_patches(batch)
    within_50_cents = is_peak[..., 69:73].sum().item()
    assert classes.sum() == within_50_cents >= 100
    assert (classes == 0).sum() == pytest.approx((is_peak.sum().item() - within_50_cents) / 10, rel=0.35)
    assert (patches[:, 12, 12] > patches[:, [11, 13], 12].amax(1)).all()
    silence = module.losses(batch | {"audio": 0 * audio})["loss"]
    assert silence == 0 and silence.requires_grad


def test_the_pitch_source_is_loaded_frozen_and_must_be_a_patch_cnn():
    front_end = SingingFrontEndSettings(pitch="patch_cnn")
    source = HCN(front_end).model.patch_cnn
    torch.testing.assert_close(source.state_dict(), load_model(BUNDLED_PATCH_CNN).state_dict())
    assert not any(parameter.requires_grad for parameter in source.parameters())
    with pytest.raises(NotewrightError, match="not a Patch-CNN"):
        HCN(front_end, patch_cnn=str(WEIGHTS / "voice.pt"))
