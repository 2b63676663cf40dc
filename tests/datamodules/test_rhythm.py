import numpy as np
import pytest

from datamodules.rhythm import RhythmData
from datamodules.rhythm.pairing import pieces_of, written_starts
from datamodules.rhythm.performances import Performance, read_performance
from notewright import Meter, Note, Notes, NotewrightError, write_midi
from notewright.models.rhythm.features import FEATURES
from notewright.models.rhythm.hand_features import HAND_FEATURES
from notewright.models.rhythm.settings import PLACES


def performance(played, written, signature=(4, 4)):
    notes = Notes(Note(at / 2, at / 2 + 0.1, pitch) for pitch, at in played)
    return Performance(notes, Meter(120, signature), written)


def read(tmp_path, labels, played_s):
    for name, times_s in ("played", played_s), ("midi_score", 0.5 * np.arange(len(labels))):
        write_midi(
            tmp_path / f"{name}.mid", Notes(Note(at, at + 0.4, 60 + n) for n, at in enumerate(times_s))
        )
        rows = (f"{at}\t{at}\t{label}\n" for at, label in zip(times_s, labels, strict=True))
        (tmp_path / f"{name}_annotations.txt").write_text("".join(rows))
    return read_performance(tmp_path / "played.mid", tmp_path / "played_annotations.txt", 60)


def test_a_performance_is_read_as_far_as_its_time_signature_holds(tmp_path):
    found = read(tmp_path, ["b,,0", "db,2/4", "b", "db", "b", "db,3/4", "b", "b"], 0.7 * np.arange(8))
    assert (found.meter.time_signature, len(found.notes)) == ((2, 4), 5)
    assert found.written == [(60 + n, n - 1) for n in range(5)]


def test_the_score_stays_in_step_after_a_long_pause(tmp_path):
    found = read(tmp_path, ["db,2/4", "b", "db", "b", "db", "b"], [0, 0.5, 1, 9.5, 10, 10.5])
    assert [at for _, at in found.written] == pytest.approx(found.meter.sixteenths(found.notes.onset_s) / 4)


def test_late_repeats_keep_their_order_and_a_slip_has_no_place():
    played = [(60, 0.2), (60, 0.45), (61, 0.46), (60, 0.7), (60, 3)]
    found = written_starts(performance(played, [(60, 0), (60, 0.25), (60, 0.5), (60, 1.5)]))
    np.testing.assert_array_equal(found, [0, 0.25, np.nan, 0.5, np.nan])


def test_a_performance_of_another_score_is_left_out():
    assert not list(pieces_of(performance([(60, 0), (62, 1)], [(64, 0), (62, 1)])))


def test_a_fast_waltz_is_also_a_slow_compound_piece():
    notes = [(60, n) for n in range(12)]
    plain, slow = pieces_of(performance(notes, notes, (3, 4)))
    assert (plain.playing.is_compound, slow.playing.is_compound) == (False, True)
    assert slow.playing.start == pytest.approx(slow.written) == np.arange(12) / 3


def test_generated_notes_are_played_near_their_targets():
    data = RhythmData(32, test=[{"corpus": "played-rhythms", "count": 6}], batch_size=8)
    data.setup("test")
    batch = data.batch(data.mixtures["test"], np.random.default_rng(0), augment=True)
    features, distances, targets, known, hand_features, left = (each.numpy() for each in batch.values())
    assert (features.shape, distances.shape) == ((8, 32, FEATURES), (8, 32, len(PLACES)))
    assert np.abs(features).max() < 6
    assert known.mean() > 0.95
    assert np.abs(distances[known, targets[known]]).mean() < 0.06
    assert hand_features.shape == (8, 32, HAND_FEATURES) and np.abs(hand_features).max() < 6
    assert hand_features[left == 1, 0].mean() < hand_features[left == 0, 0].mean() - 0.5


def test_a_corpus_without_scores_is_named():
    with pytest.raises(NotewrightError, match="synthetic: no performances with their scores"):
        RhythmData(test=[{"corpus": "synthetic", "count": 1}]).setup("test")
