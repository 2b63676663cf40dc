"""From played notes to what stands on the page. Positions are in beats of half a second."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from notewright import Meter, Note, Notes
from notewright.sheets.divisions import place_onsets, with_compound_time
from notewright.sheets.sheet import sheet_of
from notewright.sheets.tones import tones_of

METER = Meter(120)


def played(*notes, jitter_s=0.0):
    """Each is (start, length, pitch, ...)."""
    rng = np.random.default_rng(0)
    return Notes(
        Note(onset_s := start / 2 + rng.normal(0, jitter_s), onset_s + length / 2, pitch)
        for start, length, *pitches in notes
        for pitch in pitches
    )


def written(sheet, staff=0, voice=0):
    symbols = (each for bar in sheet.staves[staff] for each in bar.voices[voice] if each.pitches)
    return [(each.start / 48, each.ticks / 48, *each.pitches) for each in symbols]


def names(sheet):
    found = (sheet.names[key] + 1 for key in sorted(sheet.names))
    return " ".join("FCGDAEB"[name % 7] + {-1: "b", 0: "", 1: "#"}[name // 7] for name in found)


def tune(pitches):
    return played(*((start, 1, pitch) for start, pitch in enumerate(pitches)))


def test_each_beat_gets_its_own_division():
    starts = [
        beat + Fraction(slot, n) for beat, n in enumerate([1, 2, 3, 3, 4, 8, 6, 1]) for slot in range(n)
    ]
    notes = played(*((float(at), 0.1, 60 + n % 7) for n, at in enumerate(starts)), jitter_s=0.006)
    assert place_onsets(notes, METER).start.tolist() == [48 * at for at in starts]


def test_loose_and_late_timing_is_not_written_out():
    starts = np.cumsum(np.random.default_rng(1).choice([0.5, 0.5, 1, 1.5], 60))
    notes = played(*((at + 0.1, 0.3, 60 + n % 5) for n, at in enumerate(starts)), jitter_s=0.02)
    assert place_onsets(notes, METER).start.tolist() == (48 * starts).tolist()


def test_notes_are_placed_between_the_beats_of_a_changing_tempo():
    meter = Meter(100, beats_s=tuple(np.cumsum([0, 0.5, 0.7, 1.0, 0.6, 0.4, 0.8, 1.2, 0.5])))
    notes = Notes(Note(at, at + 0.05, 60) for at in meter.time_s(range(32)))
    assert place_onsets(notes, meter).start.tolist() == list(range(0, 384, 12))


def test_a_run_that_hurries_within_each_beat_is_written_evenly():
    run = [
        (n // 4 + (0, 0.34, 0.58, 0.8)[n % 4], 0.2, (72, 74, 76, 77, 79, 77, 76, 74)[n % 8])
        for n in range(32)
    ]
    notes = played(*run, *((n, 1, 48) for n in range(8)), jitter_s=0.004)
    assert place_onsets(notes, METER).start[notes.pitch_midi > 60].tolist() == list(range(0, 384, 12))


def test_three_against_two_keeps_both():
    upper, lower = (
        [(n / 3, 0.3, 72 + 2 * (n % 3)) for n in range(24)],
        [(n / 2, 0.5, 48 + 7 * (n % 2)) for n in range(16)],
    )
    notes = played(*upper, *lower, jitter_s=0.008)
    start, is_upper = place_onsets(notes, METER).start, notes.pitch_midi > 60
    assert (start[is_upper].tolist(), start[~is_upper].tolist()) == (
        [*range(0, 384, 16)],
        [*range(0, 384, 24)],
    )


def test_a_strummed_guitar_has_whole_chords_on_one_staff():
    shapes = [(40, 47, 52, 56, 59, 64), (45, 52, 57, 61, 64, 69)] * 2
    strings = [(n + 0.04 * (s - 2.5), 0.95, p) for n, shape in enumerate(shapes) for s, p in enumerate(shape)]
    sheet = sheet_of(played(*strings), METER)
    assert [[bar.clef for bar in staff] for staff in sheet.staves] == [["treble8vb"]]
    assert written(sheet) == [(n, 1, *shape) for n, shape in enumerate(shapes)]
    assert len(sheet_of(played(*strings), METER, "other").staves) == 2


def test_the_hands_are_told_apart_by_context_and_not_at_middle_c():
    left = [(n / 2, 0.5, (55, 64, 60, 64)[n % 4]) for n in range(14)] + [(8, 4, 36, 43)]
    right = [(n, 1, 76 + n % 3) for n in range(8)] + [(8, 4, 55, 59, 62)]
    sheet = sheet_of(played(*left, *right), METER)
    assert (written(sheet, 0), written(sheet, 1)) == (right, left)


def test_a_note_held_under_moving_ones_has_a_voice_of_its_own():
    moving = [(n, 1, pitch) for n, pitch in enumerate([72, 74, 76, 74, 72, 71, 69, 71])]
    held = [(0, 4, 64), (4, 4, 62)]
    sheet = sheet_of(played(*moving, *held), METER)
    assert (written(sheet), written(sheet, voice=1)) == (moving, held)


@pytest.mark.parametrize("instrument", [None, "other"])
def test_a_pedalled_arpeggio_is_plain_eighths(instrument):
    pitches = [48, 55, 60, 64, 67, 72, 67, 64, 43, 50, 55, 59, 62, 67, 62, 59]
    notes = played(*((n / 2, 4.05 - n % 8 / 2 + (n > 7), pitch) for n, pitch in enumerate(pitches)))
    sheet = sheet_of(notes, METER, instrument)
    found = sorted(each for staff in range(len(sheet.staves)) for each in written(sheet, staff))
    assert found == [(n / 2, 0.5, pitch) for n, pitch in enumerate(pitches)]


def test_a_tune_keeps_its_rests_and_syncopations_but_not_its_breaths():
    sheet = sheet_of(played((0, 0.8, 60), (1, 0.45, 62), (2, 1.4, 64), (3.5, 1.45, 65)), METER)
    assert written(sheet) == [(0, 1, 60), (1, 0.5, 62), (2, 1.5, 64), (3.5, 0.5, 65), (4, 1, 65)]


@pytest.mark.parametrize(
    ("pitches", "clef"), [((60, 79), "treble"), ((41, 59), "bass"), ((48, 69), "treble8vb")]
)
def test_a_tune_gets_the_clef_that_holds_it(pitches, clef):
    assert [staff[0].clef for staff in sheet_of(tune(pitches), METER).staves] == [clef]


@pytest.mark.parametrize(
    ("pitches", "sharps", "expected"),
    [
        ([62, 65, 69, 70, 69, 67, 65, 64, 62, 61, 62, 62], -1, "D F A Bb A G F E D C# D D"),
        ([60, 64, 67, 68, 69, 65, 71, 72, 67, 69, 68, 67, 62, 60], 0, "C E G G# A F B C G A Ab G D C"),
        ([66, 69, 73, 74, 73, 71, 69, 68, 66, 65, 66, 66], 3, "F# A C# D C# B A G# F# E# F# F#"),
    ],
)
def test_notes_are_spelt_by_the_key_and_by_where_they_lead(pitches, sharps, expected):
    sheet = sheet_of(tune(pitches), METER)
    assert (sheet.staves[0][0].sharps, names(sheet)) == (sharps, expected)


def test_only_a_lasting_change_of_key_gets_a_signature():
    scale = np.array([60, 62, 64, 65, 67, 69, 71, 72])
    pitches = np.concatenate([np.tile(scale, 8), scale + 7, np.tile(scale, 8), np.tile(scale + 4, 12)])
    assert [bar.sharps for bar in sheet_of(tune(pitches), METER).staves[0]] == [0] * 34 + [4] * 24


@pytest.mark.parametrize(("parts", "expected"), [(3, Meter(180, (6, 8))), (4, Meter(120, (2, 4)))])
def test_two_beats_that_fall_into_three_are_six_eight(parts, expected):
    notes = played(*((n / parts, 0.2, 60 + n % 4) for n in range(24)))
    assert with_compound_time(Meter(120, (2, 4)), notes) == expected


@pytest.mark.parametrize("seed", range(40))
def test_any_notes_in_any_meter_fill_their_bars_and_are_each_struck_once(seed):
    rng = np.random.default_rng(seed)
    signature = int(rng.choice([1, 2, 3, 4, 5, 6, 9, 12])), int(rng.choice([1, 2, 4, 8, 16]))
    beats_s = tuple(np.cumsum(rng.uniform(0.2, 1.5, 12))) * (seed % 2)
    meter = Meter(rng.uniform(30, 250), signature, rng.uniform(-1, 3), beats_s, (2, 5) * (seed % 3))
    onsets_s = np.cumsum(rng.exponential(rng.choice([0.05, 0.3]), rng.integers(50)))
    notes = Notes(Note(at, at + rng.exponential(seed % 5 / 4), rng.uniform(0, 127)) for at in onsets_s)
    sheet, struck = sheet_of(notes, meter), []
    for staff in sheet.staves:
        for voice in zip(*(bar.voices for bar in staff), strict=True):
            symbols = [each for bar in voice for each in bar]
            assert all(
                a.start + a.ticks == b.start and a.tied_on == b.tied_from for a, b in pairwise(symbols)
            )
            assert [bar[0].start for bar in voice[1:]] == [bar.line for bar in staff[1:]]
            assert not symbols[-1].tied_on
            struck += [
                (each.start, pitch) for each in symbols if not each.tied_from for pitch in each.pitches
            ]
    assert sorted(struck) == [tone[:2] for tone in tones_of(notes, meter)]
