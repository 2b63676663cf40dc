import numpy as np
import pytest
import soundfile
import torch

from datamodules.attention import AttentionData, targets_of
from datamodules.attention.bar_segments import Segment, segments_of
from notewright.errors import NotewrightError
from notewright.formats.musicxml import write_musicxml
from notewright.models.attention.settings import AttentionFrontEndSettings
from notewright.types import Meter, Score, ScoreEvent

SINGER = [{"corpus": "synthetic", "kind": "singer", "count": 2, "duration_s": 10}]


def events(*pairs):
    return tuple(ScoreEvent(*pair) for pair in pairs)


def score(*pairs):
    return Score(events(*pairs), Meter(120))


def prepared(**options):
    data = AttentionData(train=SINGER, val=SINGER, **options)
    data.setup("fit")
    return data


def batch(data, seed=0):
    return data.batch(data.mixtures["train"], np.random.default_rng(seed), augment=True)


def test_the_targets_of_four_quarter_notes():
    bar = Segment(0, events((40, 4), (79, 4), (None, 4), (60, 4)))
    targets = targets_of(bar, AttentionFrontEndSettings())
    assert targets["onset_frame"].tolist() == [1, 41, 81, 121, 161]
    assert targets["pitch"].tolist() == [0, 39, 40, 20, 42]
    assert targets["value"].tolist() == [3, 3, 3, 3, 17]
    assert targets_of(bar, AttentionFrontEndSettings(skip=5))["onset_frame"].tolist() == [1, 9, 17, 25, 33]


def test_a_note_belongs_to_the_bar_it_starts_in_and_rests_are_joined_and_split():
    tune = score((60, 12), (62, 8), (None, 2), (None, 14), (64, 12))
    assert segments_of(tune, 1) == [
        Segment(0, events((60, 12), (62, 8))),
        Segment(32, events((None, 4), (64, 12))),
    ]
    assert segments_of(tune, 1, keep_silent=True)[1] == Segment(20, events((None, 12)))
    assert [(each.start, each.sixteenths) for each in segments_of(tune, 2)] == [(0, 32), (20, 28)]
    assert segments_of(tune, 4) == []


def test_segments_follow_bars_of_changing_length():
    tune = Score(events((60, 16), (None, 12), (62, 12), (64, 16)), Meter(120, bar_beats=(4, 2)))
    assert segments_of(tune, 1)[1:] == [
        Segment(24, events((None, 4), (62, 12))),
        Segment(40, events((64, 16))),
    ]


@pytest.mark.parametrize("outside", [(39, 16), (80, 16), (60, 17)])
def test_segments_outside_the_vocabulary_are_dropped(outside):
    assert [each.start for each in segments_of(score((60, 16), outside), 1)] == [0]


def test_a_batch_has_one_number_of_bars_and_audio_as_long_as_its_symbols():
    data = prepared(bars=(1, 3), batch_size=6, transpose_semitones=5, jitter_s=0.02)
    for seed in range(4):
        found = batch(data, seed)
        assert np.ptp([*map(len, found["edges_s"])]) < 32
        for row, steps in enumerate(found["steps"]):
            sixteenths = (found["value"][row, : steps - 1] + 1).sum().item()
            seconds = found["edges_s"][row][sixteenths]
            assert len(found["audio"][row]) == pytest.approx(seconds * 44100, abs=1.5)
            assert 0 <= found["pitch"][row, : steps - 1].min() <= found["pitch"][row, : steps - 1].max() <= 40


def test_a_segment_keeps_or_lacks_its_onsets_for_the_whole_run():
    data, seen = prepared(bars=(1, 2), batch_size=24, onset_share=0.5), {}
    for seed in range(4):
        found = batch(data, seed)
        for audio, has_onsets in zip(found["audio"], found["has_onsets"].tolist(), strict=True):
            assert seen.setdefault((len(audio), audio.sum().item()), has_onsets) == has_onsets
    assert set(seen.values()) == {False, True}
    assert not batch(prepared(onset_share=0))["has_onsets"].any()
    assert torch.all(batch(prepared())["has_onsets"])


def test_an_epoch_can_be_as_long_as_there_are_segments():
    data = prepared(bars=(1, 1), batch_size=1, steps_per_epoch=0)
    scores = [cached.labels().score for _, cached in data.mixtures["train"].items()]
    assert data.steps_per_epoch == sum(len(segments_of(each, 1)) for each in scores) > 0


def test_recordings_too_short_for_any_segment_are_refused():
    with pytest.raises(NotewrightError, match="no segment of 30 or more bars"):
        prepared(bars=(30, 30))


def test_a_folder_is_read_and_recordings_without_a_score_are_left_out(tmp_path):
    for name in "ab":
        soundfile.write(tmp_path / f"{name}.wav", np.sin(np.arange(16000) / 5), 8000)
    write_musicxml(tmp_path / "a.musicxml", score((60, 4), (62, 12)).notes(), Meter(120))
    (tmp_path / "b.notes.csv").write_text("onset,offset,pitch\n0,1,60\n")
    data = AttentionData(train=[str(tmp_path)], val=SINGER, batch_size=1)
    data.setup("fit")
    assert len(data.mixtures["train"].items()) == 1
    assert batch(data)["pitch"].tolist() == [[20, 22, 42]]


def test_what_is_dropped_is_reported_with_its_cause(tmp_path, monkeypatch):
    said = []
    monkeypatch.setattr("datamodules.attention.rank_zero_info", said.append)
    tunes = {"high": [(60, 16), (84, 16), (84, 16)], "low": [(30, 16), (None, 16), *[(60, 16)] * 2, (60, 20)]}
    for name, tune in tunes.items():
        write_musicxml(tmp_path / f"{name}.musicxml", score(*tune).notes(), Meter(120))
    (tmp_path / "free.notes.csv").write_text("onset,offset,pitch\n0,1,60\n")
    for name in *tunes, "free", "bare":
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(800), 8000)
    AttentionData(train=[{"corpus": str(tmp_path), "label": "mine"}], val=SINGER, bars=(1, 1)).setup("fit")
    assert said == [
        "mine: left out, with no notes or score: bare",
        "mine: left out, with no steady tempo and time signature: free",
        "train: mine keeps 3 of 8 segments. Dropped: 2 with a note above G5, 1 with a note below E2, "
        "1 of rests alone, 1 with a note or rest longer than a whole note.",
        "  Mostly outside the vocabulary: high (2 of 3)",
    ]
