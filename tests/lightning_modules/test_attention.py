import csv
import math

import numpy as np
import pytest
import soundfile
import torch
from lightning.pytorch import Trainer

from datamodules.attention import AttentionData
from experiments.run import main
from lightning_modules.attention import Attention, Guide, attention_losses, guide_weights, segment_means
from notewright.engines.checkpoints import load_model
from notewright.formats.musicxml import write_musicxml
from notewright.models.attention.decoding import Decoded
from notewright.models.attention.settings import AttentionFrontEndSettings, AttentionNetworkSettings
from notewright.types import Meter, Note, Notes

SINGER = [{"corpus": "synthetic", "kind": "singer", "count": 2, "duration_s": 6}]


def guide_loss(alpha, onset_frames):
    alpha = torch.tensor([alpha])
    beta = guide_weights(torch.tensor([onset_frames]), torch.tensor([alpha.shape[2]]), alpha.shape[2], 1e-4)
    return segment_means(attention_losses(alpha.log(), beta), torch.tensor([len(onset_frames)])).item()


@pytest.fixture
def module():
    torch.manual_seed(0)
    return Attention(
        AttentionFrontEndSettings(bands=40, stack=1, skip=10),
        AttentionNetworkSettings(1, 16, 0.0, 16, 16, 4, 20),
    )


@pytest.fixture(scope="module")
def data():
    data = AttentionData(train=SINGER, val=SINGER, bars=(1, 1), batch_size=3)
    data._follow(AttentionFrontEndSettings(skip=10))
    data.setup("fit")
    return data


@pytest.fixture
def batch(data):
    return data.batch(data.mixtures["train"], np.random.default_rng(0), augment=False)


def test_the_attention_loss_of_the_worked_examples():
    assert guide_loss([[0.7, 0.1, 0.1, 0.1], [0.1, 0.2, 0.6, 0.1]], [0, 2]) == pytest.approx(0.4343, abs=5e-5)
    assert guide_loss([[1 / 7] * 7] * 2, [3, 6]) == pytest.approx(math.log(7))


def test_the_guide_is_normalised_over_a_segments_own_length():
    beta = guide_weights(torch.tensor([[5]]), torch.tensor([1000]), 1200, 1e-4)[0, 0]
    assert beta[5].item() == pytest.approx(0.909174, abs=1e-6)
    assert not beta[1000:].any()


def test_the_three_schedules():
    assert [Guide().weight_after(n) for n in (0, 2500, 10_000, 20_000)] == [1, 0.75, 0, 0]
    assert Guide("fixed").weight_after(20_000) == 1
    assert Guide("fixed", weight=0).weight_after(0) == 0


def test_uniform_heads_give_the_validation_loss_ln_43_plus_ln_18(module, batch):
    for head in module.model.network.pitch_head, module.model.network.value_head:
        torch.nn.init.zeros_(head.weight)
    assert module.eval().losses(batch)["loss"].item() == pytest.approx(6.651572, abs=1e-5)


def test_a_segment_without_onsets_still_counts_in_the_mean(module, batch):
    torch.nn.init.zeros_(module.model.network.attention.energy.weight)
    losses = module.losses(batch | {"has_onsets": torch.tensor([False, True, False])})
    assert losses["attention"].item() == pytest.approx(math.log(len(batch["edges_s"][1]) + 1) / 3)
    torch.testing.assert_close(losses["loss"], losses["pitch"] + losses["value"] + losses["attention"])


def test_one_batch_is_learnt(module, data, batch):
    recordings = data.statistics_recordings()
    module.model.bands.fit(
        p for audio, meter in recordings for p in module.model.magnitudes(audio, meter, meter.sixteenths(0))
    )
    optimiser, history = torch.optim.Adam(module.parameters(), 0.03), []
    for _ in range(40):
        optimiser.zero_grad()
        (loss := module.losses(batch)["loss"]).backward()
        optimiser.step()
        history.append(loss.item())
    assert history[-1] < history[0] / 3


def test_lambda_goes_on_falling_after_a_resume_and_pictures_are_drawn(tmp_path, monkeypatch):
    figures = {}
    monkeypatch.setattr(Attention, "on_fit_end", lambda self: figures.update(self.figures()))
    arguments = ["fit", "--config", "attention.yaml", "--run.wandb=false", "--run.name=run"]
    arguments += [f"--trainer.default_root_dir={tmp_path}", "--trainer.log_every_n_steps=1"]
    arguments += [f"--data.train={SINGER}", f"--data.val={SINGER}", "--data.batch_size=2"]
    arguments += ["--data.steps_per_epoch=2", "--model.guide.slope=0.25", "--model.network.encoder_size=8"]
    for epochs in 1, 2:
        assert main([*arguments, f"--trainer.max_epochs={epochs}"]) == 0
    with (tmp_path / "run/metrics.csv").open() as file:
        weights = [float(row["train/lambda"]) for row in csv.DictReader(file) if row["train/lambda"]]
    assert weights == [1, 0.75, 0.5, 0.25]
    assert load_model(tmp_path / "run/checkpoints/last.ckpt").bands.mean.any()
    assert figures["attention/synthetic"].axes[0].lines


def test_a_test_gives_the_rates_of_segments_cut_at_the_true_boundaries(module, tmp_path):
    # At 120 BPM: a bar of C4, then a half rest and a half note. The audio ends early, and sounds in bar 1.
    write_musicxml(tmp_path / "a.musicxml", Notes([Note(0, 2, 60), Note(3, 4, 62)]), Meter(120))
    soundfile.write(tmp_path / "a.wav", np.sin(np.arange(28000) / 5) * (np.arange(28000) < 15000), 8000)
    given = []

    def always_a_whole_c4(segments):
        given.append([(len(each), bool(each.max() > 0.5)) for each in segments])
        return [Decoded(np.array([20]), np.array([15]), np.ones((1, 1)))] * len(segments)

    module.model.greedy = always_a_whole_c4
    data = AttentionData(test=[str(tmp_path)], bars=(1, 2))
    Trainer(logger=False, enable_progress_bar=False).test(module, data, verbose=False)
    assert [(160, True), (160, False), (320, True)] in given
    # The segments have 1, 2 and 3 events, and need 0, 2 and 2 edits.
    (summary,) = module.summary.values()
    assert [summary[f"segment_{rate}"] for rate in ("ner", "per", "ver")] == pytest.approx([4 / 6] * 3)
