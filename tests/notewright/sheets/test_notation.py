"""Swing, long triplets, ornaments, hands and voices. Positions are in beats of half a second."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from notewright import Meter, Note, Notes, read_notes, read_transcription, write_midi, write_musicxml
from notewright.sheets.ornaments import Ornament
from notewright.sheets.sheet import sheet_of
from tests.notewright.sheets.test_sheet import METER, played, written

TUNE = 60, 62, 64, 67, 69, 67, 64, 62


def eighths(phase, beats=16, first=0):
    """A tune in pairs of eighths, the second of which comes at `phase` of the beat."""
    starts = [first + n // 2 + phase * (n % 2) for n in range(2 * beats + 1)]
    return [(starts[n], 0.9 * (starts[n + 1] - starts[n]), TUNE[n % 8]) for n in range(2 * beats)]


def engraved(tmp_path, notes, **options):
    write_musicxml(tmp_path / "take.musicxml", notes, METER, **options)
    return ElementTree.parse(tmp_path / "take.musicxml")


def words(tree):
    return [
        (bar.get("number"), each.text)
        for bar in tree.iter("measure")
        for each in bar.iter("words")
        if each.text
    ]


@pytest.mark.parametrize("phase", [0.6, 2 / 3, 0.7])
def test_swung_eighths_are_written_evenly_under_the_word_swing(tmp_path, phase):
    notes = played(*eighths(phase), jitter_s=0.008)
    assert [each[:2] for each in written(sheet_of(notes, METER))] == [(n / 2, 0.5) for n in range(32)]
    assert words(engraved(tmp_path, notes)) == [("1", "Swing")]


@pytest.mark.parametrize("phase", [0.5, 0.75])
def test_even_and_dotted_eighths_are_not_swing(phase):
    sheet = sheet_of(played(*eighths(phase), jitter_s=0.008), METER)
    assert not sheet.swing
    assert [each[0] for each in written(sheet)] == [n // 2 + phase * (n % 2) for n in range(32)]


def test_a_triplet_within_swing_stays_a_triplet():
    triplet = [(12 + n / 3, 0.3, 72 - n) for n in range(3)]
    sheet = sheet_of(played(*eighths(0.66, 12), *triplet, *eighths(0.66, 11, 13)), METER)
    assert [each[0] for each in written(sheet)][23:29] == pytest.approx([11.5, 12, 37 / 3, 38 / 3, 13, 13.5])


def test_a_lasting_change_of_feel_is_marked(tmp_path):
    notes = played(*eighths(0.5, 32), *eighths(0.66, 32, 32), *eighths(0.5, 32, 64))
    assert words(engraved(tmp_path, notes)) == [("9", "Swing"), ("17", "Straight")]


def test_all_parts_of_a_band_swing_alike_on_the_sheet_and_in_quantised_midi(tmp_path):
    parts = {
        "voice": played(*eighths(0.62), jitter_s=0.006),
        "bass": played((0, 3, 40), (3.72, 4, 43), (8, 4, 40)),
        "drums": played(*((start, 0.1, 51) for start, _, _ in eighths(0.69))),
    }
    notes = Notes(replace(note, part=name) for name, own in parts.items() for note in own)
    sheet = sheet_of(notes, METER)
    assert [{each[0] % 1 for each in written(sheet, staff)} for staff in range(3)] == [{0, 0.5}] * 3
    write_midi(tmp_path / "take.mid", notes, METER, quantise=True)
    assert set(np.rint(read_notes(tmp_path / "take.mid").onset_s * 24) % 12) == {0, 8}


@pytest.mark.parametrize(
    "bass", [[], [(n, 1, 43 + n % 2 * 7) for n in range(12)]], ids=["alone", "on quarters"]
)
def test_quarter_note_triplets_are_written_without_ties(tmp_path, bass):
    notes = played(*((2 * n / 3, 0.6, TUNE[n % 8] + 12) for n in range(18)), *bass, jitter_s=0.006)
    tree = engraved(tmp_path, notes)
    upper = [note for note in tree.iterfind(".//note[pitch]") if note.findtext("voice") == "1"]
    assert [(n.findtext("type"), n.findtext(".//actual-notes")) for n in upper] == [("quarter", "3")] * 18
    assert tree.find(".//tie") is None and not words(tree)


def test_three_three_two_is_no_triplet():
    starts = [2 * n + at for n in range(6) for at in (0, 0.75, 1.5)]
    notes = played(*((at, 0.45, TUNE[n % 8]) for n, at in enumerate(starts)), jitter_s=0.008)
    assert [each[0] for each in written(sheet_of(notes, METER)) if each[0] in starts] == starts


def ornamented():
    trill = [(2 + n / 7, 1 / 7, (74, 75)[n % 2]) for n in range(14)]
    mordent = [(5, 0.12, 76), (5.12, 0.12, 74), (5.24, 0.7, 76)]
    graces = [(0.87, 0.13, 78), (6.74, 0.13, 69), (6.87, 0.13, 71)]
    plain = [(0, 0.85, 72), (1, 1, 79), (4, 1, 72), (6, 0.7, 67), (7, 1, 72)]
    return played(*trill, *mordent, *graces, *plain, jitter_s=0.003)


def test_trills_mordents_and_grace_notes_become_signs():
    sheet = sheet_of(ornamented(), METER)
    assert [(start, pitch) for start, _, pitch in written(sheet)] == list(
        zip([0, 1, 2, 4, 5, 6, 7], [72, 79, 74, 72, 76, 67, 72], strict=True)
    )
    assert [own for bar in sheet.staves[0] for each in bar.voices[0] for _, own in each.ornaments] == [
        Ornament(graces=(-1,)),
        Ornament("trill", 1),
        Ornament("mordent", -2),
        Ornament(graces=(-3, -1)),
    ]


def test_grace_notes_that_are_heard_almost_with_their_note_are_no_cluster():
    sheet = sheet_of(played((0, 0.5, 72), (0.9, 0.14, 79), (0.97, 0.14, 81), (1, 0.5, 83), (2, 1, 79)), METER)
    assert [each[2:] for each in written(sheet)] == [(72,), (83,), (79,)]


def test_reading_a_sheet_says_which_signs_it_does_not_play(tmp_path, valid_sheet):
    engraved(tmp_path, Notes([*ornamented(), *played(*eighths(0.66, 24, 8))]))
    valid_sheet(tmp_path / "take.musicxml")
    with pytest.warns(UserWarning) as said:
        read_transcription(tmp_path / "take.musicxml")
    assert ["swing" in str(each.message) for each in said] == [True, False] and "trills" in str(
        said[1].message
    )


def test_a_sheet_with_ornaments_is_engraved_and_read_back(tmp_path):
    tree = engraved(tmp_path, ornamented(), key="C")
    assert [note.findtext("pitch/step") for note in tree.iterfind(".//note[grace]")] == ["F", "A", "B"]
    assert [each.tag for each in tree.iterfind(".//ornaments/*")] == [
        "trill-mark",
        "accidental-mark",
        "mordent",
    ]
    assert read_notes(tmp_path / "take.musicxml").pitch_midi.tolist() == [
        72,
        78,
        79,
        74,
        72,
        76,
        67,
        69,
        71,
        72,
    ]


@pytest.mark.parametrize(("pitches", "step"), [((72, 74), 1 / 4), ((72, 74, 76, 77, 79, 81, 83, 84), 1 / 8)])
def test_measured_sixteenths_and_quick_scales_keep_their_notes(pitches, step):
    notes = played(
        *((n * step, step, pitches[n % len(pitches)]) for n in range(16)), (16 * step, 1, 72), jitter_s=0.003
    )
    assert len(written(sheet_of(notes, METER))) == 17


def test_a_tune_over_low_fifths_is_for_two_hands_and_not_for_a_guitar():
    right = [(n, 1, pitch) for n, pitch in enumerate([64, 67, 72, 71, 69, 65, 62, 67])]
    left = [(0, 2, 48, 55), (2, 2, 48, 55), (4, 2, 53, 57), (6, 2, 43, 55)]
    sheet = sheet_of(played(*right, *left), METER)
    assert (written(sheet, 0), written(sheet, 1)) == (right, left)


@pytest.mark.parametrize("instrument", [None, "keyboard"])
def test_two_hands_in_the_treble_get_two_staves(instrument):
    right = [(n, 1, (76, 79, 84, 83)[n % 4]) for n in range(16)]
    left = [(n / 2, 0.5, (60, 67, 64, 67)[n % 4]) for n in range(32)]
    sheet = sheet_of(played(*right, *left), METER, instrument)
    assert (written(sheet, 0), written(sheet, 1)) == (right, left)


def test_the_top_of_a_left_hand_chord_stays_in_the_left_hand():
    right = [(n, 1, (72, 74, 76, 79, 77, 76)[n % 6]) for n in range(16)]
    left = [(2 * n, 2, *((55, 60, 64), (57, 60, 65))[n % 2]) for n in range(8)]
    sheet = sheet_of(played(*right, *left), METER)
    assert (written(sheet, 0), written(sheet, 1)) == (right, left)


def test_a_quartet_gets_two_staves():
    chords = [(48, 55, 64, 72), (53, 57, 65, 72), (55, 59, 62, 71), (48, 55, 64, 72)] * 4
    rng = np.random.default_rng(0)
    notes = Notes(
        Note(n + rng.normal(1, 0.02), n + 1.95, pitch) for n, chord in enumerate(chords) for pitch in chord
    )
    assert [staff[0].clef for staff in sheet_of(notes, Meter(60, first_downbeat_s=1)).staves] == [
        "treble",
        "bass",
    ]


def test_rests_under_a_held_tune_are_moved_out_of_its_way(tmp_path):
    moving = [(n, 0.45, 64 + n % 2 * 3) for n in (1, 2, 3, 5, 6, 7)]
    tree = engraved(tmp_path, played((0, 4, 76), (4, 4, 77), *moving))
    assert [
        rest.findtext("display-step") + rest.findtext("display-octave") for rest in tree.iter("rest")
    ] == ["E4"] * 2


def test_each_staff_keeps_its_own_voice_numbers(tmp_path):
    upper = [*((n, 1, 79 - n % 3) for n in range(12)), (4, 4, 72)]
    lower = [*((n, 1, 48 + n % 3 * 2) for n in range(12)), (0, 4, 41)]
    tree = engraved(tmp_path, played(*upper, *lower), program="piano")
    used = [
        sorted({note.findtext("staff") + ":" + note.findtext("voice") for note in bar.iter("note")})
        for bar in tree.iter("measure")
    ]
    assert used == [["1:1", "2:5", "2:6"], ["1:1", "1:2", "2:5"], ["1:1", "2:5"]]
