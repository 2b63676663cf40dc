import numpy as np
import pytest

from datamodules.bars import BarData
from datamodules.bars.augmentation import in_another_metre, misheard, retimed
from datamodules.bars.barred_notes import ONSET, PITCH, BarredNotes
from datamodules.bars.targets import chord_targets
from datamodules.generated.metrical import beat_corpora
from notewright import Beats, Note, Notes, NotewrightError
from notewright.models.bars.features import FEATURES
from notewright.models.bars.settings import PERIODS_S, PHASES, PLACES


def march(bars=12):
    """Eighths at 120 BPM in 4/4. The pitch tells the eighth's place in its bar."""
    notes = Notes(Note(step / 4, step / 4 + 0.2, 60 + step % 8) for step in range(8 * bars))
    return BarredNotes.of([notes], Beats(np.arange(4 * bars + 1) / 2, np.arange(4 * bars + 1) % 4 + 1), False)


def test_targets_say_where_each_chord_lies():
    passage = march()
    targets = chord_targets(passage.notes[:, ONSET] + 0.01, passage)
    assert targets["beat"][:8].tolist() == [1, 0] * 4 and targets["downbeat"][:9].tolist() == [1, *[0] * 7, 1]
    assert targets["phase"][:2].argmax(axis=1).tolist() == [0, PHASES // 2]
    assert PLACES[targets["place"][:8].argmax(axis=1)].tolist() == [[4, 1 + step // 2] for step in range(8)]
    assert targets["period"] @ PERIODS_S == pytest.approx(0.5, rel=0.02)
    assert targets["rubato"].max() < 0.01


def test_a_cut_metre_keeps_its_downbeats_on_the_first_notes_of_bars():
    lengths = set()
    for seed in range(30):
        cut = in_another_metre(march(), np.random.default_rng(seed))
        is_downbeat = chord_targets(cut.notes[:, ONSET], cut)["downbeat"] == 1
        assert is_downbeat.sum() >= 5 and (cut.notes[is_downbeat, PITCH] == 60).all()
        assert np.diff(cut.notes[:, ONSET]) == pytest.approx(0.25)
        lengths |= set(np.diff(np.flatnonzero(cut.place == 1)).tolist())
    assert lengths == {3, 4, 5, 7}


def test_retimed_and_misheard_notes_stay_on_their_beats():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        varied = misheard(retimed(march(), rng), rng)
        struck = chord_targets(varied.notes[:, ONSET], varied)["beat"].sum()
        assert struck > 0.55 * len(varied.beat_s)
        assert not np.allclose(np.diff(varied.beat_s), 0.5)


def test_midi_corpora_are_trained_on_without_being_rendered(tmp_path, monkeypatch):
    monkeypatch.setattr(beat_corpora, "fonts_of", lambda folder, split: [])
    data = BarData(64, cache_dir=str(tmp_path), batch_size=8)
    mixture = data.open([{"corpus": "bands", "count": 6}], "train")
    data.fill_cache(mixture, "train")
    batch = data.batch(mixture, np.random.default_rng(0), augment=True)
    assert batch["features"].shape == (8, 64, FEATURES) and batch["features"].abs().max() < 6
    assert 0.2 < batch["beat"].mean() < 0.8
    assert not list(tmp_path.glob("*.f16"))


def test_a_corpus_without_beats_is_named(tmp_path):
    data = BarData(cache_dir=str(tmp_path))
    mixture = data.open([{"corpus": "synthesiser", "count": 1}], "train")
    with pytest.raises(NotewrightError, match="synthesiser: no recording has both notes and beats"):
        data.fill_cache(mixture, "train")
