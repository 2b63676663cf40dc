"""The beat tracker learns, and a tracker can label recordings for the next."""

import numpy as np
import pytest
import soundfile

from datamodules.beats import BeatData
from experiments.cli import Runner
from experiments.config import layered
from notewright import Beats, NotewrightError
from notewright.formats.beat_tables import write_beats

RATE = 16_000
BEATS = Beats(0.3 + 0.5 * np.arange(24), np.arange(24) % 4 + 1)


def write_band(path):
    """A kick and a snare in turn, under a chord that changes with each bar."""
    time_s, rng = np.arange(RATE // 2) / RATE, np.random.default_rng(0)
    kick = np.sin(2 * np.pi * 60 * time_s) * np.exp(-25 * time_s)
    snare = rng.normal(0, 0.4, len(time_s)) * np.exp(-35 * time_s)
    samples = np.concatenate([np.zeros(round(0.3 * RATE)), *[kick, snare] * 12])
    bar_s = np.arange(2 * RATE) / RATE
    for start_s, root in zip(BEATS.downbeats_s, (48, 53, 55, 45, 50, 43), strict=True):
        hz = 440 * 2 ** ((root + np.array([[0], [12], [16], [19]]) - 69) / 12)
        start = round(start_s * RATE)
        samples[start : start + len(bar_s)] += 0.15 * np.sin(2 * np.pi * hz * bar_s).sum(0) * np.exp(-bar_s)
    soundfile.write(path, samples / 2, RATE)


def taught(folder):
    data = BeatData(teacher="beats", noise_only=0, cache_dir=str(folder / ".cache"))
    mixture = data.open([str(folder)], "train")
    data.fill_cache(mixture, "train")
    return data, mixture


def test_the_tracker_learns_a_recording(tmp_path):
    (folder := tmp_path / "band").mkdir()
    write_band(folder / "take.wav")
    write_beats(folder / "take.beats.csv", BEATS)
    corpus = f"[{{corpus: {folder}, split: all}}]"
    flags = [f"--data.train={corpus}", f"--data.val={corpus}", "--data.batch_size=2", "--data.crop_s=6"]
    flags += ["--data.steps_per_epoch=50", "--model.network.blocks=4", "--model.network.width=24"]
    flags += ["--model.optimiser.lr=0.02", "--trainer.max_epochs=1", "--trainer.enable_checkpointing=false"]
    flags += ["--run.wandb=false", f"--trainer.default_root_dir={tmp_path}"]
    runner = Runner("fit", layered(["beats.yaml"]), flags)

    [before] = runner.trainer.validate(runner.model, runner.datamodule, verbose=False)
    runner.trainer.fit(runner.model, runner.datamodule)
    assert before["val/beat_and_downbeat"] < 0.5
    assert runner.trainer.callback_metrics["val/beat"] > 0.9
    assert runner.trainer.callback_metrics["val/downbeat"] > 0.6


@pytest.mark.parametrize("has_beats", [False, True])
def test_a_teacher_adds_the_beats_and_bars_that_the_labels_lack(tmp_path, has_beats):
    write_band(tmp_path / "take.wav")
    if has_beats:
        write_beats(tmp_path / "take.beats.csv", Beats(BEATS.time_s, 0 * BEATS.place))
    [found] = taught(tmp_path)[0]._pseudo_labels.values()
    assert found.time_s == pytest.approx(BEATS.time_s, abs=1e-3 if has_beats else 0.03)
    assert found.place.tolist() == BEATS.place.tolist()


def test_a_recording_that_the_teacher_is_unsure_of_is_left_out(tmp_path):
    soundfile.write(tmp_path / "noise.wav", np.random.default_rng(0).normal(0, 0.1, 8 * RATE), RATE)
    with pytest.raises(NotewrightError, match="none of its recordings"):
        taught(tmp_path)
    write_band(tmp_path / "take.wav")
    assert [cached.recording.name for _, cached in taught(tmp_path)[1].items()] == ["take"]
