from itertools import groupby

import numpy as np
import pytest
import torch

import notewright
from datamodules.corpora.registry import open_corpus
from notewright.audio import Audio
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.features.stretched import AttentionFrontEnd
from notewright.metrics.symbols import pooled, score_error_rates
from notewright.models.attention import AttentionDecoder, AttentionModel
from notewright.networks.attention import AttentionNetwork, Decoded
from notewright.types import Meter, Score, ScoreEvent, midi_to_hz

RATE = 8000
TUNE = [(72, 3), (79, 19), (None, 5), (74, 1), (77, 16), (None, 70), (72, 2), (76, 7)] * 3


class Oracle(AttentionModel):
    """Reads pure tones without fault, which leaves only the windows and their joins to be tested."""

    def __init__(self, decoder):
        super().__init__(
            AttentionFrontEnd(RATE, 400, 200, bands=8), AttentionNetwork(1, 2, 0, 2, 2, 1, 1), decoder
        )

    def greedy(self, segments):
        return [self._read(magnitudes) for magnitudes in segments]

    def _read(self, magnitudes):
        level, bins = magnitudes[2::4].max(dim=1)
        pitches = (69 + 12 * torch.log2(bins * RATE / 400 / 440)).round()
        runs = [
            (int(k), len(list(run)))
            for k, run in groupby(torch.where(level > 0.1, pitches - 40, 40).tolist())
        ]
        pitch, lengths = torch.tensor(runs).T
        onsets = 1 + 4 * (lengths.cumsum(0) - lengths)
        return Decoded(pitch, lengths - 1, torch.nn.functional.one_hot(onsets, len(magnitudes) + 2))


def tones(score):
    notes = score.notes()
    time_s = np.arange(round(notes.offset_s[-1] * RATE)) / RATE
    samples = np.zeros(len(time_s), np.float32)
    for note in notes:
        span = slice(round(note.onset_s * RATE), round(note.offset_s * RATE))
        samples[span] = 0.5 * np.sin(2 * np.pi * midi_to_hz(note.pitch_midi) * time_s[span])
    return Audio.from_array(samples, RATE)


@pytest.fixture(scope="module")
def bundled():
    return load_transcriber("score")


@pytest.fixture(scope="module")
def songs(tmp_path_factory):
    options = {"kind": "singer", "count": 4, "duration_s": 12}
    recordings = open_corpus("synthetic", tmp_path_factory.getbasetemp(), options).recordings("test")
    return [(each.audio().samples(12000), each.labels().score) for each in recordings]


@pytest.mark.parametrize("decoder", [AttentionDecoder(2, "attention"), AttentionDecoder(8, "values")])
@pytest.mark.parametrize("meter", [Meter(97.3, (4, 4), 0.41), Meter(160, (3, 4)), Meter(120, (7, 4), 9.0)])
def test_windows_are_joined_without_losing_splitting_or_moving_a_note(decoder, meter):
    score, done = Score(tuple(ScoreEvent(*event) for event in TUNE), meter), []
    assert Oracle(decoder).transcribe(tones(score), meter, done.append).score == score
    assert done == sorted(done) and done[-1] == pytest.approx(score.notes().offset_s[-1], abs=0.1)


def test_notes_before_the_first_downbeat_are_kept():
    score = Score(tuple(ScoreEvent(*event) for event in TUNE[:5]), Meter(150))
    found = Oracle(AttentionDecoder()).transcribe(tones(score), Meter(150, (4, 4), 1.9))
    assert found.score.events == (ScoreEvent(None, 13), *score.events)
    np.testing.assert_allclose(found.notes.onset_s, score.notes().onset_s, atol=1e-9)


def test_without_a_tempo_it_asks_for_one(bundled):
    with pytest.raises(NotewrightError, match="--tempo"):
        bundled.transcribe(Audio.from_array(np.zeros(100, np.float32), RATE))


@pytest.mark.parametrize("length", [0, 40, 5 * RATE])
def test_silence_gives_an_empty_score(bundled, length):
    assert (
        notewright.transcribe(np.zeros(length, np.float32), RATE, bundled, meter=Meter(90)).score.events == ()
    )


def test_noise_alone_gives_an_empty_score(bundled):
    noise = np.random.default_rng(0).normal(0, 0.01, 6 * RATE).astype(np.float32)
    assert notewright.transcribe(noise, RATE, bundled, meter=Meter(90)).score.events == ()


def test_the_bundled_weights_read_unseen_songs_at_any_level(bundled, songs):
    rows = []
    for samples, score in songs:
        loud, quiet = (
            notewright.transcribe(samples * g, 12000, bundled, meter=score.meter) for g in (1, 2**-10)
        )
        assert loud.score == quiet.score
        rows.append(score_error_rates(score, loud.score))
    assert pooled(rows)["ner"] < 0.3
