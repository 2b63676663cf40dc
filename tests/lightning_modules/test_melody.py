import numpy as np
import pytest
import soundfile
import torch

import notewright
from experiments.run import main
from lightning_modules.melody import (
    Melody,
    MelodyLoss,
    binary_cross_entropy,
    burst_losses,
    burst_probabilities,
    class_targets,
    s_curve,
)
from notewright.metrics.melody import melody_scores
from notewright.models.melody.settings import MelodyFrontEndSettings, MelodyNetworkSettings
from notewright.types import Labels, Notes, PitchTrack, Transcription

CFP = MelodyFrontEndSettings().cfp()
RELEASED = MelodyLoss(unvoiced_window=5, pooled=True)


def run_of(first, last):
    return ((torch.arange(128) >= first) & (torch.arange(128) <= last)).float()[None]


def values(voiced, loss):
    return [value.item() for value in burst_losses(voiced, loss).values()]


def test_classes_are_the_nearest_centres_and_are_clipped():
    target = class_targets(torch.tensor([[0, 0.05, 20, 220, 440, 5000]]), CFP, MelodyLoss())[0]
    assert target.argmax(dim=0).tolist() == [0, 0, 1, 167, 227, 360]
    assert target.unique().tolist() == pytest.approx([0.02 / 360, 0.98])


def test_a_blurred_target_has_the_true_pitch_as_its_mean():
    target = class_targets(torch.tensor([[220.0]]), CFP, MelodyLoss(label_smoothing=0, blur_cents=25))
    assert target.flatten() @ torch.arange(361.0) == pytest.approx(60 * np.log2(220 / 32), abs=1e-3)


def test_the_base_loss_of_a_uniform_and_of_the_best_prediction():
    target = class_targets(torch.tensor([[220.0, 0]]), CFP, MelodyLoss())
    assert binary_cross_entropy(torch.zeros(1, 361, 2), target).mean() == pytest.approx(0.0190789, abs=1e-7)
    assert binary_cross_entropy(target.log(), target).mean() == pytest.approx(0.0008698, abs=1e-7)


@pytest.mark.parametrize(
    ("voiced", "burst", "curved"), [([0.1, 0.9, 0.1], 0.729, 0.9930), ([0.1, 0.4, 0.6, 0.1], 0.6156, 0.9133)]
)
def test_worked_bursts(voiced, burst, curved):
    longest_window = burst_probabilities(torch.tensor([voiced]), len(voiced))[0, len(voiced) - 3]
    assert longest_window == pytest.approx(burst, abs=1e-6)
    assert s_curve(longest_window, 5) == pytest.approx(curved, abs=1e-4)


def test_the_number_of_windows():
    assert [burst_probabilities(run_of(0, 0), m).shape[1] for m in (30, 7, 5, 2)] == [3150, 620, 375, 0]


def test_burst_losses_of_binary_segments():
    assert values(run_of(60, 62), MelodyLoss()) == pytest.approx([351 / 3150, 0])
    assert values(run_of(60, 62), RELEASED) == pytest.approx([0.099574], abs=1e-6)
    assert values(1 - run_of(60, 61), MelodyLoss()) == pytest.approx([0, 10 / 620])
    assert values(1 - run_of(60, 61), RELEASED) == pytest.approx([0.000851], abs=1e-6)
    assert values(run_of(50, 77), MelodyLoss()) == pytest.approx([1 / 3150, 0])
    assert values(run_of(50, 78), MelodyLoss()) == [0, 0]


def test_saturated_logits_give_finite_losses_and_gradients_in_mixed_precision():
    torch.manual_seed(0)
    logits = (300 * torch.randn(2, 361, 40)).index_fill(2, torch.arange(9), 0)
    logits[:, 0, ::3] = 5000
    logits.requires_grad_()
    with torch.autocast("cpu", torch.bfloat16):
        target = class_targets(torch.full((2, 40), 220.0), CFP, MelodyLoss())
        bursts = burst_losses(1 - logits.softmax(dim=1)[:, 0].bfloat16(), MelodyLoss())
        loss = binary_cross_entropy(logits, target).mean() + sum(bursts.values())
    loss.backward()
    assert loss.isfinite()
    assert logits.grad.isfinite().all()


def test_the_loss_adds_its_terms_and_skips_unknown_frames():
    module = Melody(network=MelodyNetworkSettings("harmonic", 0.1))
    batch = {"audio": torch.randn(1, 1408), "inside": torch.ones(1, 1408), "f0_hz": torch.full((1, 8), 220.0)}
    terms = module.losses(batch)
    assert terms["loss"] == terms["classes"] + (terms["voiced_bursts"] + terms["unvoiced_bursts"])
    assert module.losses(batch | {"f0_hz": torch.full((1, 8), torch.nan)})["classes"] == 0


def test_the_pooled_scores_are_those_of_the_recordings_joined_end_to_end():
    def track(frequency_hz):
        return PitchTrack(np.arange(len(frequency_hz)) / 100, np.array(frequency_hz, float))

    wanted = [[200, 200, 200, 200, 0, 0], [300, 0, 0, 0], [0, 0]]
    found = [[200, 205, 400, 0, 300, 0], [300, 0, 0, 0], [100, 0]]
    module = Melody(network=MelodyNetworkSettings("harmonic", 0.1))
    rows = [
        module.scores(Transcription(Notes(), track(estimate)), Labels(f0=track(reference)))
        for reference, estimate in zip(wanted, found, strict=True)
    ]
    summary = module.summarise([*rows, {}])
    joined = melody_scores(track(np.concatenate(wanted)), track(np.concatenate(found)))
    assert {name: summary[f"pooled_{name}"] for name in joined} == pytest.approx(joined)
    assert summary["overall_accuracy"] == pytest.approx((3 / 6 + 1 + 1 / 2) / 3)
    assert not any(name.endswith("frames") for name in summary)


@pytest.mark.parametrize(
    ("layer", "network"),
    [("paper", "pianonet"), ("paper", "msnet"), ("paper", "ftanet"), ("bundled", "harmonic")],
)
def test_a_full_size_network_takes_a_step_saves_and_transcribes(layer, network, tmp_path):
    flags = [f"--model.network.name={network}", "--data.segment_frames=8", "--data.batch_size=2"]
    for part in "train", "val":
        (tmp_path / part).mkdir()
        soundfile.write(tmp_path / part / "a.wav", 0.3 * np.sin(np.arange(1600) * 0.17), 8000)
        (tmp_path / part / "a.f0.csv").write_text("time,frequency\n0,216\n0.1,216\n0.2,216\n")
        flags.append(f"--data.{part}=[{tmp_path / part}]")
    flags += [
        "--data.accompaniments=[]",
        "--data.num_workers=0",
        "--trainer.max_steps=1",
        "--run.wandb=false",
    ]
    flags += [f"--trainer.default_root_dir={tmp_path}", "--run.name=run"]
    assert not main(["fit", "--config=melody.yaml", f"--config={layer}/melody.yaml", *flags])
    checkpoint = tmp_path / "run" / "checkpoints" / "best.ckpt"
    f0 = notewright.transcribe(tmp_path / "val" / "a.wav", model=checkpoint).f0
    assert len(f0.time_s) >= 19
    assert ((f0.confidence > 0) & (f0.confidence <= 1)).all()
