import pickle
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from datamodules.corpora.registry import open_corpus
from datamodules.generated.synthetic import SyntheticCorpus, recordings
from datamodules.generated.synthetic.signals import SAMPLE_RATE
from notewright.errors import NotewrightError

KINDS = ["instruments", "singer", "song"]


def corpus(kind, count=1, duration_s=4.0, split="train", seed=0):
    return SyntheticCorpus(Path("unused"), kind, count, duration_s, seed).recordings(split)


def test_it_opens_by_name_without_a_folder(tmp_path):
    mixed = open_corpus("synthetic", tmp_path / "absent", {"count": 6, "duration_s": 3}).recordings("val")
    assert Counter(recording.kind for recording in mixed) == {"instruments": 4, "singer": 2}


@pytest.mark.parametrize("kind", KINDS)
def test_a_recording_is_the_same_every_time(kind):
    [first] = corpus(kind)
    samples, notes = first.audio().samples(SAMPLE_RATE), first.labels().notes
    recordings._render.cache_clear()
    again = pickle.loads(pickle.dumps(first))
    assert again.labels().notes == notes
    np.testing.assert_array_equal(again.audio().samples(SAMPLE_RATE), samples)


@pytest.mark.parametrize("kind", KINDS)
def test_splits_and_seeds_share_nothing(kind):
    every = [
        r for split in ("train", "val", "test") for seed in (0, 1) for r in corpus(kind, 2, 4, split, seed)
    ]
    assert len({r.group for r in every}) == len({r.fingerprint() for r in every}) == 12
    assert len({tuple(r.labels().notes) for r in every}) == 12


def test_the_fingerprint_follows_the_duration_but_not_the_count():
    assert corpus("singer", 1, 4)[0].fingerprint() == corpus("singer", 5, 4.0)[0].fingerprint()
    assert corpus("singer", 1, 4)[0].fingerprint() != corpus("singer", 1, 5)[0].fingerprint()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("duration_s", [2, 3.3])
def test_short_recordings_have_notes_and_unclipped_sound(kind, duration_s):
    for recording in corpus(kind, 6, duration_s):
        samples, notes = recording.audio().samples(SAMPLE_RATE), recording.labels().notes
        assert len(samples) == round(duration_s * SAMPLE_RATE)
        assert 0.1 < abs(samples).max() < 1
        assert notes.onset_s.min() >= 0
        assert notes.offset_s.max() <= duration_s


@pytest.mark.parametrize("kind", KINDS)
def test_labels_need_no_audio(kind, monkeypatch):
    monkeypatch.delattr(recordings, "_render")
    assert len(corpus(kind)[0].labels().notes)


def test_a_songs_stems_add_up_and_are_rendered_once():
    [song] = corpus("song")
    recordings._render.cache_clear()
    mix, voice, accompaniment = (song.audio(stem).samples(SAMPLE_RATE) for stem in song.stems)
    np.testing.assert_allclose(mix, voice + accompaniment, atol=1e-5)
    assert 0.3 < voice.std() / accompaniment.std() < 3
    assert recordings._render.cache_info().misses == 1


def test_a_solo_has_no_accompaniment():
    with pytest.raises(NotewrightError, match="no separate accompaniment"):
        corpus("singer")[0].audio("accompaniment")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "singers"}, "did you mean 'singer'"),
        ({"count": 0}, "count"),
        ({"duration_s": 0.5}, "duration_s"),
        ({"duration_s": float("nan")}, "duration_s"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(NotewrightError, match=message):
        SyntheticCorpus(Path("unused"), **options)


@pytest.fixture(scope="module")
def sung():
    return [recording.labels() for kind in ("singer", "song") for recording in corpus(kind, 40, 20)]


def test_scores_fill_whole_bars_and_use_every_value(sung):
    for score in (labels.score for labels in sung):
        sixteenths = sum(event.sixteenths for event in score.events)
        assert sixteenths % 16 == 0
        assert score.meter.first_downbeat_s + sixteenths * score.meter.sixteenth_s <= 20
        assert 68 <= score.meter.tempo_bpm <= 175
    events = [event for labels in sung for event in labels.score.events]
    assert {event.sixteenths for event in events} == set(range(1, 17))
    assert {None, *range(43, 77)} <= {event.pitch_midi for event in events} <= {None, *range(40, 80)}


def test_the_singer_follows_the_score(sung):
    for labels in sung:
        notes, written = labels.notes, labels.score.notes()
        np.testing.assert_array_equal(notes.pitch_midi.round(), written.pitch_midi)
        np.testing.assert_allclose(notes.onset_s, written.onset_s, atol=0.053)
        assert np.all(notes.offset_s - notes.onset_s > 0.05)
        assert np.all(notes.offset_s[:-1] <= notes.onset_s[1:])


def test_f0_is_voiced_throughout_every_note(sung):
    for labels in sung:
        time_s = labels.f0.time_s
        np.testing.assert_allclose(time_s, np.arange(2000) / 100)
        inside = (time_s[:, None] >= labels.notes.onset_s) & (time_s[:, None] < labels.notes.offset_s)
        assert np.all(labels.f0.frequency_hz[inside.any(axis=1)] > 0)
        assert labels.f0.frequency_hz[0] == 0
