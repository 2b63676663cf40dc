"""MIDI files with bars, as mido reads them."""

import hashlib

import mido
import numpy as np
import pytest

from notewright import Meter, Note, Notes, write_midi
from notewright.formats.midi_reading import read_midi_notes

RUBATO_S = tuple(0.3 + np.cumsum(np.random.default_rng(0).uniform(0.4, 0.9, 400)))


@pytest.fixture
def write(tmp_path):
    def write(notes, meter, **options):
        """The notes as they are read back, and the messages by type, each with its time in quarters."""
        write_midi(tmp_path / "take.mid", notes, meter, **options)
        midi, found = mido.MidiFile(tmp_path / "take.mid"), {}
        for message, tick in zip(midi.tracks[0], np.cumsum([m.time for m in midi.tracks[0]]), strict=True):
            found.setdefault(message.type, []).append(message.copy(time=tick / midi.ticks_per_beat))
        return read_midi_notes(tmp_path / "take.mid"), found

    return write


def notes_at(times_s, pitches=(60,)):
    return Notes(Note(at, at + 0.1, pitches[n % len(pitches)]) for n, at in enumerate(times_s))


def bar_lines(signatures, end):
    stops = [each.time for each in signatures[1:]] + [end + 1]
    steps = (
        np.arange(s.time, stop, 4 * s.numerator / s.denominator)
        for s, stop in zip(signatures, stops, strict=True)
    )
    return np.concatenate(list(steps))


@pytest.mark.parametrize(
    "meter",
    [
        Meter(96, (4, 4), 0.9),
        Meter(77.7, (6, 8), 0.4),
        Meter(133, (7, 8), 31.0),
        Meter(60, (2, 2), -0.7),
        Meter(90, (3, 4), RUBATO_S[2], RUBATO_S),
        Meter(90, (9, 8), RUBATO_S[0], RUBATO_S, (3, 2, 3, 3, 4)),
    ],
)
def test_bar_lines_fall_on_the_downbeats_and_notes_keep_their_times(write, meter):
    lines = meter.bar_lines(1200)[1:]
    notes = notes_at([0.01, *meter.time_s(lines)])
    read, found = write(notes, meter)
    assert np.allclose([read.onset_s, read.offset_s], [notes.onset_s, notes.offset_s], atol=0.001)
    quarters = [each.time for each in found["note_on"][1:]]
    barred = bar_lines(found["time_signature"], quarters[-1])
    assert barred[np.searchsorted(barred, quarters[0] - 0.01) :][: len(lines)] == pytest.approx(
        quarters, abs=0.002
    )


@pytest.mark.parametrize("downbeat_s", [0.003, 0.07, 0.3125, 0.9, 1.4, 31, -0.7, -86399])
@pytest.mark.parametrize(("signature", "clocks"), [((4, 4), 24), ((6, 8), 36), ((7, 8), 12), ((2, 2), 48)])
def test_a_steady_piece_has_one_tempo_and_one_signature(write, downbeat_s, signature, clocks):
    notes = notes_at(0.1 + 0.375 * np.arange(8))
    read, found = write(notes, Meter(160, signature, downbeat_s))
    assert [(each.time, each.tempo) for each in found["set_tempo"]] == [(0, 375_000)]
    (stated,) = found["time_signature"]
    assert (stated.numerator, stated.denominator, stated.clocks_per_click) == (*signature, clocks)
    assert read.onset_s == pytest.approx(notes.onset_s, abs=0.001)
    assert found["note_on"][0].time < 4.5


def test_the_start_of_the_audio_is_returned_and_marked(tmp_path):
    assert write_midi(tmp_path / "a.mid", notes_at([0.9]), Meter(96, (4, 4), 0.9)) == pytest.approx(1.6)
    messages = list(mido.MidiFile(tmp_path / "a.mid"))
    times_s = dict(zip((each.type for each in messages), np.cumsum([m.time for m in messages]), strict=True))
    assert (times_s["marker"], times_s["note_on"]) == pytest.approx((1.6, 2.5), abs=0.001)


@pytest.mark.parametrize("downbeat_s", [-0.02, 0, 0.02, 2.01])
def test_notes_keep_their_times_if_the_audio_starts_on_a_bar_line(write, downbeat_s):
    _, found = write(notes_at([2]), Meter(120, (4, 4), downbeat_s))
    assert ("marker" in found, found["note_on"][0].time) == (False, 4)


@pytest.mark.parametrize("start_s", [0.0, 0.02, 0.07, 0.6, 9])
def test_a_changing_piece_opens_at_its_opening_tempo(write, start_s):
    beats_s = start_s + np.cumsum([0, *[0.6] * 20, *[0.45] * 40])
    _, found = write(notes_at(beats_s), Meter(133, (4, 4), beats_s[0], tuple(beats_s)))
    assert mido.tempo2bpm(found["set_tempo"][0].tempo) == pytest.approx(100, abs=0.5)
    assert np.array([each.time for each in found["note_on"]]) % 1 == pytest.approx(0, abs=0.04)


@pytest.mark.parametrize(("bar_beats", "counts"), [((1,), [3, 1, 3]), ((4, 4, 4), [4, 3])])
@pytest.mark.parametrize("downbeat_s", [0, 0.7])
def test_the_first_signature_is_that_of_the_opening_bars(write, bar_beats, counts, downbeat_s):
    _, found = write(notes_at([1]), Meter(120, (3, 4), downbeat_s, bar_beats=bar_beats))
    assert [each.numerator for each in found["time_signature"]] == counts


@pytest.mark.parametrize(
    ("pitches", "key"), [((63, 65, 67, 68, 70, 63), "Eb"), ((59, 62, 66, 61, 58, 59), "Bm")]
)
def test_the_key_is_stated(write, pitches, key):
    _, found = write(notes_at(range(6), pitches), Meter(60))
    assert [each.key for each in found["key_signature"]] == [key]


def test_quantising_snaps_starts_and_ends_to_each_beats_division(write):
    meter, quarters = (
        Meter(90, (4, 4), RUBATO_S[0], RUBATO_S),
        np.array([0, 3, 6, 9, 12, 16, 20, 24, 28, 32, 36]) / 12,
    )
    onsets_s = meter.time_s(4 * quarters) + np.resize([0.01, -0.01, 0], 11)
    notes = Notes(map(Note, onsets_s, [*(onsets_s[1:] - 0.02), meter.time_s(15.8)], range(60, 71)))
    _, found = write(notes, meter, quantise=True)
    starts, ends = (np.array([each.time for each in found[kind]]) for kind in ("note_on", "note_off"))
    assert starts[0] % 1 == 0
    assert np.allclose([starts - starts[0], ends - starts[0]], [quarters, [*quarters[1:], 4]])
    _, found = write(notes, meter, quantise=True, tempo_bpm=60)
    assert [each.tempo for each in found["set_tempo"]] == [1_000_000]
    assert [each.time for each in found["note_on"]] == pytest.approx(4 + quarters)


def test_without_bars_the_bytes_are_the_first_releases(tmp_path):
    notes = Notes([Note(0.2504, 1, 60.4, 90, (0.1, -0.5)), Note(1, 1.5, 64), Note(1, 300.123, 67, 5)])
    write_midi(tmp_path / "take.mid", notes)
    assert hashlib.sha256((tmp_path / "take.mid").read_bytes()).hexdigest()[:16] == "3be60b9e979379ea"
