import numpy as np
import pytest

from notewright.errors import NotewrightError
from notewright.models.singing.decoding.notes import decode_singing, segment
from notewright.models.singing.decoding.segments import peaks, smoothed
from notewright.models.singing.settings import CLOCK, SingingDecoderSettings


def bumps(frames):
    curve = np.zeros(60)
    for frame in frames:
        curve[frame - 1 : frame + 2] = 0.8, 1, 0.8
    return curve


def curves(active, onsets, offsets):
    activation = np.full(60, 0.1)
    for start, end in active:
        activation[start:end] = 0.9
    return {
        "activation": activation,
        "silence": 1 - activation,
        "onset": bumps(onsets),
        "offset": bumps(offsets),
    }


LEGATO = curves([(10, 40)], [10, 25], [40])


@pytest.mark.parametrize(
    ("given", "by_hcn", "by_vocano", "conflict_ratio"),
    [
        (curves([(10, 30), (40, 50)], [10, 20, 40], [20, 30, 50]), [(10, 20), (20, 30), (40, 50)], None, 0),
        (curves([(10, 20), (30, 40)], [10, 30], [40]), [(10, 20), (30, 40)], None, 0),
        (curves([(10, 20), (27, 40)], [10], [20, 40, 48]), [(10, 20), (27, 40)], [(10, 20)], 0),
        (LEGATO, [(25, 40)], None, 1 / 3),
        (curves([(10, 20)], [10], []), [(10, 20)], None, 0),
        (curves([(10, 20), (27, 40)], [10], [20, 40]), [(10, 20), (27, 40)], [(10, 20)], 0),
        (curves([(10, 20)], [], [20]), [], None, 0),
        (curves([(10, 11)], [10], [11]), [], None, 0),
        (curves([], [], []), [], None, 0),
    ],
)
def test_the_papers_walks(given, by_hcn, by_vocano, conflict_ratio):
    found = segment(given, SingingDecoderSettings("hcn"))
    assert (found.intervals, found.conflict_ratio) == (by_hcn, conflict_ratio)
    assert segment(given, SingingDecoderSettings("vocano")).intervals == (by_vocano or by_hcn)


@pytest.mark.parametrize(
    "decoder", [SingingDecoderSettings("hcn", close_legato=True), SingingDecoderSettings("onset-led")]
)
def test_a_legato_note_can_be_closed_at_the_next_onset(decoder):
    assert segment(LEGATO, decoder).intervals == [(10, 25), (25, 40)]


def test_onset_led_times_fall_between_frames():
    given = curves([(10, 30)], [], [30])
    given["onset"][9:13] = 0.6, 1, 1, 0.6
    assert segment(given, SingingDecoderSettings("onset-led")).intervals == [
        pytest.approx((10.5, 30), abs=0.01)
    ]


def test_oon_ends_a_note_at_the_next_onset_and_drops_a_second_offset():
    found = segment({"onset": bumps([10, 25]), "offset": bumps([40, 50])}, SingingDecoderSettings())
    assert (found.intervals, found.conflict_ratio) == ([(10, 25), (25, 40)], 0.5)


def test_tsn_keeps_the_active_stretches_between_transitions():
    given = {name: LEGATO[name] for name in ("activation", "silence")} | {
        "transition": bumps([10, 25, 40, 50])
    }
    found = segment(given, SingingDecoderSettings())
    assert (found.intervals, found.conflict_ratio) == ([(10, 25), (25, 40)], 0)


def test_peaks_are_smoothed_except_at_the_ends_and_a_plateau_gives_its_middle():
    assert smoothed(bumps([10]))[10] == pytest.approx(0.72)
    curve = np.zeros(60)
    curve[[0, 10, 59]], curve[20:31] = 1, 1
    assert peaks(curve, 0.5) == [0, 25, 59]
    assert peaks(np.zeros(0), 0.5) == []


def test_a_note_takes_the_median_of_its_voiced_frames_and_is_dropped_without_any():
    frequency_hz, confidence = np.full(60, 100.0), np.zeros(60)
    frequency_hz[10:13], confidence[10:13], confidence[55:] = (430, 440, 880), 1, 1
    pitch = {"frequency_hz": frequency_hz, "confidence": confidence, "time_s": CLOCK.time_s(np.arange(60))}
    given = curves([(10, 20), (30, 40)], [10, 30], [20, 40]) | pitch
    found = decode_singing(given, SingingDecoderSettings(voicing_threshold=0.5), CLOCK)
    assert [(note.onset_s, note.offset_s, note.pitch_midi) for note in found.notes] == [(0.22, 0.42, 69)]
    assert np.flatnonzero(found.f0.frequency_hz).tolist() == [10, 11, 12]
    assert not len(decode_singing(given, SingingDecoderSettings(minimum_note_length_ms=201), CLOCK).notes)


def test_an_onset_in_silence_starts_no_note():
    assert segment(curves([(30, 40)], [10, 30], [40]), SingingDecoderSettings("onset-led")).intervals == [
        (30, 40)
    ]


@pytest.mark.parametrize("rule", ["hcn", "vocano", "onset-led", "onset-mass"])
def test_any_curves_give_ordered_notes_that_never_overlap(rule):
    rng = np.random.default_rng(0)
    for frames in range(60):
        activation, onset, offset = rng.random((3, frames)).round(1)
        given = {"activation": activation, "silence": 1 - activation, "onset": onset, "offset": offset}
        edges = np.reshape(segment(given, SingingDecoderSettings(rule, close_legato=True)).intervals, (-1, 2))
        assert (np.diff([0, *edges.ravel(), frames]) >= 0).all()
        assert (edges[:, 1] > edges[:, 0]).all()


def test_a_threshold_out_of_range_is_refused():
    with pytest.raises(NotewrightError, match="pitch_quantile"):
        SingingDecoderSettings(pitch_quantile=2)
