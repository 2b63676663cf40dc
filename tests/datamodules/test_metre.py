from dataclasses import replace

import numpy as np
import pytest

from datamodules.bars.augmentation import in_another_metre, retimed
from datamodules.bars.barred_notes import ONSET, BarredNotes
from datamodules.metre import MetreData
from datamodules.metre.grids import grid_targets, tracked_grid
from notewright import Beats, Note, Notes, NotewrightError
from notewright.models.bars.settings import PLACES, RELATIONS
from notewright.models.metre.features import FEATURES, SOUND_COLUMNS
from notewright.models.metre.sound import Sound


def march(bars=12):
    notes = Notes(Note(step / 4, step / 4 + 0.2, 60 + step % 8) for step in range(8 * bars))
    return BarredNotes.of([notes], Beats(np.arange(4 * bars + 1) / 2, np.arange(4 * bars + 1) % 4 + 1), False)


def test_the_true_beats_get_their_places():
    targets = grid_targets(np.arange(9) / 2 + 0.01, march())
    assert targets["relation"][:, 0].all() and targets["place_weight"].all()
    assert PLACES[targets["place"].argmax(axis=1)].tolist() == [[4, 1], [4, 2], [4, 3], [4, 4]] * 2


def test_other_beats_get_their_relation_and_no_place():
    quick, lost = (grid_targets(step_s * np.arange(17), march()) for step_s in (0.25, 0.57))
    assert RELATIONS[quick["relation"].argmax(axis=1)].tolist() == [[6, 0], [6, 6]] * 8
    assert np.flatnonzero(quick["downbeat"]).tolist() == [0, 8] and not quick["place_weight"].any()
    assert lost["relation"][:, 0].mean() < 0.3 and not lost["place_weight"].any()


def test_grids_rise_and_are_right_about_half_the_time():
    grids = [tracked_grid(march(), np.random.default_rng(seed)) for seed in range(100)]
    assert all((np.diff(grid) > 0).all() for grid in grids)
    assert 0.3 < np.mean([grid_targets(grid, march())["relation"][:, 0].mean() for grid in grids]) < 0.7


def test_the_sound_stays_with_the_notes_when_they_are_cut_and_retimed():
    plain = march()
    passage = replace(plain, sound=Sound(plain.notes[:, ONSET], plain.notes[:, 2:3]))
    for seed in range(10):
        rng = np.random.default_rng(seed)
        varied = retimed(in_another_metre(passage, rng), rng)
        count = len(varied.notes)
        assert varied.sound.time_s[:count] == pytest.approx(varied.notes[:, ONSET])
        assert varied.sound.frames[:count, 0].tolist() == varied.notes[:, 2].tolist()


def test_only_transcribed_corpora_have_sound(tmp_path):
    data = MetreData(cache_dir=str(tmp_path), batch_size=4, transcribed=["heard"])
    for label in "heard", "read":
        mixture = data.open([{"corpus": "synthetic", "kind": "song", "count": 1, "label": label}], "train")
        features = data.batch(mixture, np.random.default_rng(0), augment=False)["features"]
        assert features.shape == (4, 64, FEATURES) and features[..., SOUND_COLUMNS].any() == (
            label == "heard"
        )
    with pytest.raises(NotewrightError, match="no corpus with the label heard"):
        data.fill_cache(mixture, "train")
