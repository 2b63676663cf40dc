import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer

from datamodules.nmp import NmpData
from lightning_modules.nmp import NMP, NmpLossSettings, cell_losses, level_loss, onset_loss
from lightning_modules.optimisation import OptimiserSettings
from notewright.engines.checkpoints import load_model
from notewright.errors import NotewrightError
from notewright.models.nmp.settings import NmpNetworkSettings
from notewright.types import Labels, MultiPitch, Notes, Transcription

TARGET = torch.tensor([[[1.0, 0, 0, 0]]])
LOGITS = torch.tensor([[[0.8, 0.1, 0.2, 0.4]]]).logit()


@pytest.mark.parametrize(
    ("form", "value"), [("plain", 0.4), ("per_cell", 0.101399), ("class_mean", 0.364321)]
)
def test_the_onset_loss_s_three_forms(form, value):
    assert onset_loss(LOGITS, TARGET, torch.ones(1), NmpLossSettings(onset_form=form)) == pytest.approx(
        value, abs=1e-5
    )


def test_smoothing_puts_a_floor_under_the_loss():
    best = (0.8 * TARGET + 0.1).logit()
    assert cell_losses(best, TARGET, 0.2).mean() == pytest.approx(0.32508, abs=1e-5)


@pytest.mark.parametrize("form", ["plain", "per_cell", "class_mean"])
def test_an_example_without_notes_adds_nothing(form):
    assert onset_loss(LOGITS, 0 * TARGET, torch.zeros(1), NmpLossSettings(onset_form=form)) == 0


def test_the_level_loss_is_the_mean_error_at_known_onsets_and_is_damped_when_they_are_few():
    known = torch.arange(200) < 100
    level_db = torch.where(known, -23.0, 40.0)
    assert level_loss(level_db, torch.tensor(-20.0), known.float()) == pytest.approx(3)
    assert level_loss(level_db[:5], torch.tensor(-20.0), torch.ones(5)) == pytest.approx(3 * 5 / 50)


def test_offsets_and_levels_enter_the_hourglass_s_loss_with_their_weights():
    module = NMP(network=NmpNetworkSettings("hourglass", width=8, blocks=2))
    ones, zeros = torch.ones(1, 60, 1), torch.zeros(1, 60, 1)
    sure = {"onset": 20 * ones, "note": 20 * ones, "offset": (0.8 * ones).logit(), "level_db": -24 * ones}
    module.model.forward = lambda audio: sure
    module.loss.label_smoothing = 0
    batch = dict.fromkeys(("audio", "onset", "note", "has_level"), ones) | {"has_notes": torch.ones(1)}

    terms = module.losses(batch | {"offset": zeros, "level_db": -20 * ones})
    assert terms["offset"] == pytest.approx(-0.05 * np.log(0.2))
    assert terms["level_db"] == pytest.approx(4)
    assert terms["loss"] == pytest.approx(2 * terms["offset"].item() + 0.002 * 4, abs=1e-6)
    assert module.losses(batch | {"offset": ones, "level_db": ones, "has_level": zeros})["level_db"] == 0


def test_a_fit_keeps_unit_filters_and_stores_the_tuned_threshold(tmp_path):
    corpus = [{"corpus": "synthetic", "count": 2, "duration_s": 3}]
    data = NmpData(train=corpus, val=corpus, batch_size=1, steps_per_epoch=2, val_batches=1)
    module = NMP(optimiser=OptimiserSettings(lr=0.1, schedule="plateau"), tune={"frame_threshold": [0.9]})
    module.tuning_score = lambda activations, labels, decoder: decoder.frame_threshold
    trainer = Trainer(max_epochs=1, logger=False, enable_checkpointing=False, num_sanity_val_steps=0)
    trainer.fit(module, data)
    trainer.save_checkpoint(tmp_path / "last.ckpt")

    model = load_model(tmp_path / "last.ckpt")
    assert model.decoder.frame_threshold == 0.9
    torch.testing.assert_close(model.network.note1.weight.flatten(1).norm(dim=1), torch.ones(32))
    assert {"val/loss", "val/score", "val/synthetic/frame_accuracy"} <= set(trainer.callback_metrics)

    other = NMP(network=NmpNetworkSettings(contour=False), decoder={"onset_threshold": 0.77})
    trainer.validate(other, data, ckpt_path=tmp_path / "last.ckpt", verbose=False)
    assert (other.model.decoder.frame_threshold, other.model.decoder.onset_threshold) == (0.9, 0.77)


def test_a_misspelt_decoder_setting_is_refused_before_training():
    with pytest.raises(NotewrightError, match="did you mean 'frame_threshold'"):
        NMP(tune={"frame_treshold": [0.2]})


def test_multipitch_accuracy_is_that_of_the_contour_s_peaks():
    time_s, contour = np.arange(50) / 100, np.zeros((50, 264))
    contour[:, 3 * (69 - 21) + 1] = 0.9
    labels = Labels(multipitch=MultiPitch(np.repeat(time_s, 2), np.tile([440.0, 660.0], 50)))
    heard = Transcription(Notes(), activations={"time_s": time_s, "contour": contour})
    assert NMP().scores(heard, labels) == {"multipitch_accuracy": 0.5}
    assert NMP().scores(Transcription(Notes(), activations={"time_s": time_s}), labels) == {}
