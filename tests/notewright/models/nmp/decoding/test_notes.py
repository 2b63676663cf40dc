import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from notewright.errors import NotewrightError
from notewright.models.nmp.decoding import paper_spans
from notewright.models.nmp.decoding.bends import coarse_bends, fine_pitch
from notewright.models.nmp.decoding.multipitch import pick_multipitch
from notewright.models.nmp.decoding.notes import decode_notes, released_frame_times
from notewright.models.nmp.decoding.paper_spans import find_spans
from notewright.models.nmp.settings import NmpDecoderSettings
from notewright.models.nmp.transcriber import PAPER_CHUNKING, frame_times
from notewright.types import hz_to_midi


def spans_by_definition(note, onset, decoder):
    """The decoder as published: one cell at a time, with a fresh argmax for each leftover note."""
    frames, tau, rest = len(note), decoder.frame_threshold, note.copy()
    shortest = round(decoder.minimum_note_length_ms * 22.050 / 256)
    rise = np.zeros_like(note)
    rise[2:] = np.minimum(note[2:] - note[1:-1], note[2:] - note[:-2]).clip(0)
    strength = np.maximum(onset, rise * (onset.max() / rise.max())) if decoder.infer_onsets else onset

    def scan(origin, path, pitch, clear):
        last, quiet = origin, 0
        for t in path:
            last, quiet = (t, 0) if rest[t, pitch] >= tau else (last, quiet + 1)
            if clear:
                rest[t, max(pitch - 1, 0) : pitch + 2] = 0
            if quiet == decoder.gap_frames:
                break
        return last

    spans = []
    for t in range(frames - 2, 0, -1):
        for k in range(87, -1, -1):
            before, here, after = strength[t - 1 : t + 2, k]
            if here >= decoder.onset_threshold and before < here > after:
                end = scan(t, range(t + 1, frames - 1), k, clear=False) + 1
                if end - t > shortest:
                    spans.append((t, end, k))
                    rest[t:end, max(k - 1, 0) : k + 2] = 0
    while decoder.melodia_trick and rest.max() > tau:
        t, k = np.unravel_index(rest.argmax(), rest.shape)
        rest[t, k] = 0
        end, start = scan(t, range(t + 1, frames - 1), k, True), scan(t, range(t - 1, 0, -1), k, True)
        if end - start > shortest:
            spans.append((start, end, k))
    return spans


@pytest.mark.parametrize("seed", range(16))
def test_the_linear_decoder_equals_the_definition(seed, monkeypatch):
    monkeypatch.setattr(paper_spans, "_BLOCK_FRAMES", 7 + seed)
    rng = np.random.default_rng(seed)
    note = (0.1 + gaussian_filter1d(rng.normal(size=(90, 88)), 3, axis=0)).clip(0, 1).astype(np.float32)
    onset = rng.random((90, 88), np.float32) ** 60
    decoder = NmpDecoderSettings(
        minimum_note_length_ms=rng.choice([0, 58, 127.7]),
        gap_frames=int(rng.integers(1, 12)),
        infer_onsets=seed % 2 == 0,
        melodia_trick=seed % 4 != 3,
    )
    expected = spans_by_definition(note, onset, decoder)
    assert expected and find_spans(note, onset, decoder) == expected


@pytest.fixture
def worked_case():
    note, onset = np.zeros((2, 60, 88), np.float32)
    note[10:30, 39] = note[35:46, 50] = 0.8
    note[32:55, 60] = 0.4
    onset[10, 39] = onset[35, 50] = 0.9
    return {"note": note, "onset": onset, "time_s": np.arange(60.0)}


def test_the_worked_case(worked_case):
    found = [
        (n.onset_s, n.offset_s, n.pitch_midi, n.velocity)
        for n in decode_notes(worked_case, NmpDecoderSettings()).notes
    ]
    assert found == [(10, 30, 60, round(127 * 0.8)), (32, 54, 81, round(127 * 0.4))]


@pytest.mark.parametrize(
    ("limits", "pitches"),
    [
        ({"minimum_frequency_hz": 300}, [81]),
        ({"maximum_frequency_hz": 300}, [60]),
        ({"minimum_frequency_hz": 5}, [60, 81]),
    ],
)
def test_frequency_limits_leave_the_maps_alone(worked_case, limits, pitches):
    before = worked_case["note"].copy()
    assert decode_notes(worked_case, NmpDecoderSettings(**limits)).notes.pitch_midi.tolist() == pitches
    np.testing.assert_array_equal(worked_case["note"], before)


@pytest.mark.parametrize("frames", [0, 1, 3, 50])
def test_flat_maps_give_no_notes(frames):
    flat = np.full((frames, 88), 0.1, np.float32)
    assert find_spans(flat, flat, NmpDecoderSettings()) == []


@pytest.mark.parametrize("bad", [{"frame_threshold": 0}, {"gap_frames": 0}, {"minimum_frequency_hz": -1}])
def test_impossible_settings_are_refused(bad):
    with pytest.raises(NotewrightError):
        NmpDecoderSettings(**bad)


def test_frame_times():
    assert frame_times(1001, PAPER_CHUNKING)[1000] == pytest.approx(11.550295, abs=1e-6)
    assert released_frame_times(1001)[1000] == pytest.approx(11.558347, abs=1e-6)


def contour_of(pitch_midi):
    return np.exp(-np.square(np.arange(264) - (3 * (np.array(pitch_midi)[:, None] - 21) + 1)))


def test_an_in_tune_note_does_not_bend():
    contour = contour_of([57.0] * 9)
    assert set(coarse_bends(contour, 36, in_tune_bin=1)) == {0}
    assert set(coarse_bends(contour, 36, in_tune_bin=0)) == {1 / 3}
    assert fine_pitch(contour, 36) == (57, ())


def test_fine_pitch_follows_detuning_and_vibrato():
    sung = 57.3 + 0.3 * np.sin(np.linspace(0, 4 * np.pi, 40))
    pitch, bends = fine_pitch(contour_of(sung), 36)
    assert pitch == pytest.approx(57.3, abs=0.05)
    np.testing.assert_allclose(57 + np.array(bends), sung, atol=0.06)


def test_multipitch_finds_each_peak_between_bins():
    contour = contour_of([57.1, 21.0]) + contour_of([64.0, 108.0])
    found = pick_multipitch({"contour": contour, "time_s": np.array([0.0, 0.5])})
    assert found.time_s.tolist() == [0, 0, 0.5, 0.5]
    np.testing.assert_allclose(hz_to_midi(found.frequency_hz), [57.1, 64, 21, 108], atol=0.05)


def spans_with(note, onset, **changes):
    maps = {"note": note, "onset": onset, "time_s": np.arange(len(note))}
    decoder = NmpDecoderSettings(infer_onsets=False, melodia_trick=False, minimum_note_length_ms=0, **changes)
    return [(n.onset_s, n.offset_s, n.pitch_midi - 21) for n in decode_notes(maps, decoder).notes]


def test_a_held_note_is_split_only_by_a_strong_onset():
    note, onset = np.zeros((2, 80, 88), np.float32)
    note[10:70, 5] = 0.9
    onset[[10, 30, 50], 5] = 0.6, 0.6, 0.8
    assert spans_with(note, onset) == [(10, 30, 5), (30, 50, 5), (50, 70, 5)]
    assert spans_with(note, onset, restrike_threshold=0.7) == [(10, 50, 5), (50, 70, 5)]


def test_a_note_between_two_semitones_takes_the_stronger_onset():
    note, onset = np.zeros((2, 50, 88), np.float32)
    note[10:30, 5:7] = 0.6
    onset[10, 5], onset[12, 6] = 0.7, 0.55
    assert spans_with(note, onset) == [(10, 12, 5), (12, 30, 6)]
    assert spans_with(note, onset, onset_spacing_frames=3) == [(10, 30, 5)]


def test_a_faint_tail_is_released():
    note, onset = np.zeros((2, 60, 88), np.float32)
    note[10:30, 5], note[30:45, 5], onset[10, 5] = 0.9, 0.35, 0.9
    assert spans_with(note, onset) == [(10, 45, 5)]
    assert spans_with(note, onset, release_ratio=0.5) == [(10, 30, 5)]
