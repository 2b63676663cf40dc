from itertools import groupby

import numpy as np
import pytest
import torch

import notewright
from datamodules.corpora.registry import open_corpus
from notewright.audio import Audio
from notewright.engines.loading import load_transcriber
from notewright.errors import NotewrightError
from notewright.metrics.symbols import pooled, score_error_rates
from notewright.models.attention.decoding import PITCH_END, PITCH_START, VALUE_END, VALUE_START, Decoded
from notewright.models.attention.model import AttentionModel
from notewright.models.attention.settings import (
    AttentionDecoderSettings,
    AttentionFrontEndSettings,
    AttentionNetworkSettings,
)
from notewright.types import Meter, Score, ScoreEvent, midi_to_hz

RATE = 8000
TUNE = [(72, 3), (79, 19), (None, 5), (74, 1), (77, 16), (None, 70), (72, 2), (76, 7)] * 3
SLOWING = Meter(100, (4, 4), 0.3, tuple(0.3 + 0.4 * n + 0.002 * n**2 for n in range(99)), (4, 2))


class Oracle(AttentionModel):
    """Reads pure tones without fault, which leaves only the windows and their joins to be tested."""

    def __init__(self, decoder):
        super().__init__(
            AttentionFrontEndSettings(RATE, 400, 200, bands=8),
            AttentionNetworkSettings(1, 2, 0, 2, 2, 1, 1),
            decoder,
        )

    def greedy(self, segments):
        return [self._read(torch.from_numpy(magnitudes)) for magnitudes in segments]

    def _read(self, magnitudes):
        level, bins = magnitudes[2::4].max(dim=1)
        pitches = (69 + 12 * torch.log2(bins * RATE / 400 / 440)).round()
        runs = [
            (int(k), len(list(run)))
            for k, run in groupby(torch.where(level > 0.1, pitches - 40, 40).tolist())
        ]
        pitch, lengths = torch.tensor(runs).T
        onsets = 1 + 4 * (lengths.cumsum(0) - lengths)
        attention = torch.nn.functional.one_hot(onsets, len(magnitudes) + 2)
        return Decoded(pitch.numpy(), lengths.numpy() - 1, attention.numpy())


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


@pytest.mark.parametrize(
    "decoder", [AttentionDecoderSettings(2, "attention"), AttentionDecoderSettings(8, "values")]
)
@pytest.mark.parametrize(
    "meter", [Meter(97.3, (4, 4), 0.41), Meter(160, (3, 4)), Meter(120, (7, 4), 9.0), SLOWING]
)
def test_windows_are_joined_without_losing_splitting_or_moving_a_note(decoder, meter):
    score, done = Score(tuple(ScoreEvent(*event) for event in TUNE), meter), []
    assert Oracle(decoder).transcribe(tones(score), meter, done.append).score == score
    assert done == sorted(done) and done[-1] == pytest.approx(score.notes().offset_s[-1], abs=0.1)


def test_notes_before_the_first_downbeat_are_kept():
    score = Score(tuple(ScoreEvent(*event) for event in TUNE[:5]), Meter(150))
    found = Oracle(AttentionDecoderSettings()).transcribe(tones(score), Meter(150, (4, 4), 1.9))
    assert found.score.events == (ScoreEvent(None, 13), *score.events)
    np.testing.assert_allclose(found.notes.onset_s, score.notes().onset_s, atol=1e-9)


def untrained():
    torch.manual_seed(0)
    front_end, network = (
        AttentionFrontEndSettings(RATE, 400, 200, bands=6),
        AttentionNetworkSettings(2, 8, 0, 8, 8, 3, 10),
    )
    segments = [np.random.default_rng(0).random((frames, 201), np.float32) for frames in (20, 8)]
    return AttentionModel(front_end, network, AttentionDecoderSettings()).eval().requires_grad_(
        False
    ), segments


def test_greedy_decoding_feeds_back_its_own_symbols_up_to_the_limit():
    model, segments = untrained()
    network = model.network
    network.pitch_head.bias[PITCH_START] = network.value_head.bias[VALUE_START] = 9
    network.pitch_head.bias[PITCH_END] = network.value_head.bias[VALUE_END] = -9
    decoded = model.greedy(segments)
    assert [each.attention.shape for each in decoded] == [(6, 22), (3, 10)]
    for segment, (pitch, value, attention) in zip(segments, decoded, strict=True):
        symbols = torch.from_numpy(pitch)[None], torch.from_numpy(value)[None]
        forced = network(*model.features([torch.from_numpy(segment)]), *symbols)
        assert forced.pitch[0, :, :PITCH_START].argmax(dim=1).tolist() == pitch.tolist()
        assert forced.value[0, :, :VALUE_START].argmax(dim=1).tolist() == value.tolist()
        np.testing.assert_allclose(forced.log_attention[0].exp(), attention, atol=1e-5)


@pytest.mark.parametrize(("head", "end"), [("pitch_head", PITCH_END), ("value_head", VALUE_END)])
def test_either_end_symbol_stops_decoding_and_adds_no_note(head, end):
    model, segments = untrained()
    getattr(model.network, head).bias[end] = 9
    assert [len(each.pitch) for each in model.greedy(segments)] == [0, 0]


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
