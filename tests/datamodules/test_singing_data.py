import numpy as np
import pytest
import soundfile
import torch

from datamodules.singing import SingingData
from datamodules.singing.targets import frame_states, sure_frames
from notewright.audio import Audio
from notewright.errors import NotewrightError
from notewright.models.singing.networks.heads import log_odds
from notewright.models.singing.settings import (
    CLOCK,
    MARGIN,
    SPAN,
    SingingDecoderSettings,
    SingingFrontEndSettings,
)
from notewright.models.vocano.model import VocanoModel
from notewright.models.vocano.settings import VocanoNetworkSettings

TIME_S = CLOCK.time_s(np.arange(60))


@pytest.fixture
def make(tmp_path):
    """Data over one second with a single note from 0.3 to 0.7 s."""
    time_s = np.arange(16000) / 16000
    samples = np.sin(2 * np.pi * 220 * time_s) * (np.abs(time_s - 0.5) < 0.2) / 2
    for name in "train", "val", "unlabelled":
        (tmp_path / name).mkdir()
        soundfile.write(
            tmp_path / name / "a.wav", samples + np.random.default_rng(0).normal(0, 1e-3, 16000), 16000
        )
        if name != "unlabelled":
            (tmp_path / name / "a.notes.csv").write_text("onset,offset,pitch\n0.3,0.7,57\n")

    def made(**options):
        data = SingingData(train=[str(tmp_path / "train")], val=[str(tmp_path / "val")], **options)
        data.setup("fit")
        return data, data.batch(data.mixtures["train"], np.random.default_rng(0), augment=True)

    return made


def test_states_reach_50_ms_from_each_event():
    states = frame_states(TIME_S, np.array([0.2, 0.41]), np.array([0.41, 0.6]))
    assert np.flatnonzero(states["activation"]).tolist() == list(range(9, 29))
    assert np.flatnonzero(states["onset"]).tolist() == [*range(7, 12), *range(17, 23)]
    assert np.flatnonzero(states["offset"]).tolist() == [*range(17, 23), *range(27, 32)]
    peaked = frame_states(TIME_S, np.array([0.2]), np.array([0.6]), peaked=True)["onset"]
    np.testing.assert_allclose(peaked[6:13] * 3, [0, 1, 2, 3, 2, 1, 0], atol=1e-5)


def test_a_score_is_trusted_only_early_in_a_note_and_deep_in_a_rest():
    sure = sure_frames(TIME_S, np.array([0.2]), np.array([0.6]))
    assert np.flatnonzero(sure).tolist() == [0, 1, 2, *range(12, 19), *range(41, 60)]


def test_targets_follow_the_audio_through_transposition(make):
    _, batch = make(frames=40, recording_statistics=False, transpose_semitones=9)
    centres = batch["audio"].unfold(1, SPAN, CLOCK.hop)[:, MARGIN:-MARGIN, SPAN // 2 - 20 : SPAN // 2 + 20]
    assert ((centres.abs().amax(2) > 0.1) != batch["activation"]).sum(1).max() <= 1
    assert len(set(batch["activation"].sum(1).tolist())) > 3


def test_training_patches_are_those_that_transcription_sees(make):
    data, batch = make(batch_size=24)
    model = VocanoModel(
        SingingFrontEndSettings(), VocanoNetworkSettings("pyramidnet", 8, 6), SingingDecoderSettings()
    ).eval()
    whole = model.activations(Audio.from_array(data.mixtures["train"].items()[0][1].read(), 16000))
    with torch.no_grad():
        found = log_odds(model(*model.inputs(batch["audio"], batch["inside"], batch["statistics"])))
    states = ("activation", "onset", "offset")
    trained_on = torch.stack([found[name].sigmoid() for name in states], 1)
    transcribed = torch.from_numpy(np.stack([whole[name] for name in states], 1))
    distance, frame = (trained_on[:, None] - transcribed).abs().amax(2).min(1)
    assert distance.max() < 1e-3
    assert not batch["inside"].all()
    expected = frame_states(whole["time_s"], np.array([0.3]), np.array([0.7]))
    for name in states:
        assert batch[name][:, 0].tolist() == expected[name][frame].tolist()


def test_any_folder_is_unlabelled_data_and_passes_set_the_epoch(make, tmp_path):
    data, batch = make(
        unlabelled=[str(tmp_path / "unlabelled")], unlabelled_batch_size=3, batch_size=5, passes=2
    )
    assert len(batch["unlabelled"]["audio"]) == len(batch["unlabelled"]["statistics"]) == 3
    assert data.steps_per_epoch == 20
    assert "unlabelled" not in data.batch(data.mixtures["val"], np.random.default_rng(0), augment=False)


def test_noise_has_no_notes_and_a_misspelt_corpus_is_refused(make):
    _, batch = make(frames=20, recording_statistics=False, noise_only=1.0, score_timed=["train"])
    assert batch["audio"].any() and batch["sure"].all()
    assert not any(batch[name].any() for name in ("activation", "onset", "offset", "written_onset"))
    with pytest.raises(NotewrightError, match="did you mean 'train'"):
        make(score_timed=["trian"])
