import numpy as np

from datamodules.rhythm import written_starts
from datamodules.rhythm.performances import generated_performance
from experiments.rhythm import main
from notewright.engines.runtime import open_session
from notewright.sheets import chord_rhythm


def test_a_short_run_gives_a_network_that_places_unseen_notes(tmp_path, monkeypatch):
    def share_placed(steps):
        path = tmp_path / f"{steps}.onnx"
        assert main([str(path), "--generated=20", f"--steps={steps}"]) == 0
        monkeypatch.setattr(chord_rhythm, "_network", lambda: open_session(path.read_bytes()))
        return np.mean(
            [
                np.isclose(
                    chord_rhythm.place_chords(each.notes, each.meter)[0] / 48, written_starts(each)
                ).mean()
                for each in unseen
            ]
        )

    rng = np.random.default_rng(1)
    unseen = [generated_performance(rng) for _ in range(8)]
    assert share_placed(30) > max(0.85, share_placed(1) + 0.05)


def test_a_folder_without_performances_is_named(tmp_path, capsys):
    assert main([str(tmp_path / "rhythm.onnx"), f"--asap={tmp_path}"]) == 1
    assert str(tmp_path) in capsys.readouterr().err
