import mido
import numpy as np
import pytest

from notewright import Meter, Note, Notes, NotewrightError, write_midi


@pytest.fixture
def played(tmp_path):
    """Write notes, and return the file's messages as mido reads them, with times from the start."""

    def play(notes, **options):
        write_midi(tmp_path / "take.mid", Notes(notes), **options)
        messages = list(mido.MidiFile(tmp_path / "take.mid"))
        times = np.cumsum([message.time for message in messages]).tolist()
        return [message.copy(time=time) for message, time in zip(messages, times, strict=True)]

    return play


def of_type(messages, kind):
    return [message for message in messages if message.type == kind]


def heard(messages):
    """Each note as a synthesiser plays it: onset, offset, key, channel and the bends that it goes through."""
    ranges = {m.channel: m.value for m in of_type(messages, "control_change") if m.control == 6}
    bends, sounding, notes = dict.fromkeys(ranges, 0.0), {}, []
    for message in messages:
        if message.type == "note_on":
            assert (message.channel, message.note) not in sounding
            sounding[message.channel, message.note] = message.time, [bends[message.channel]]
        elif message.type == "note_off":
            onset, path = sounding.pop((message.channel, message.note))
            notes.append((onset, message.time, message.note, message.channel, path))
        elif message.type == "pitchwheel":
            bends[message.channel] = round(message.pitch / 8192 * ranges[message.channel], 2)
            for (channel, _), (_, path) in sounding.items():
                path += [bends[channel]] * (channel == message.channel)
    assert not sounding
    assert not any(bends.values())
    return sorted(notes)


@pytest.mark.parametrize("meter", [None, Meter(77.7, (6, 8))])
def test_times_keys_and_velocities_survive_at_any_tempo(played, meter):
    messages = played(
        [Note(0.25, 1, 60.4, 90), Note(1, 1.5, 60, 0), Note(3599, 3600, 71.6, 127)], meter=meter
    )
    found = [note[:3] for note in heard(messages)]
    assert np.allclose(found, [(0.25, 1, 60), (1, 1.5, 60), (3599, 3600, 72)], atol=5e-4)
    assert [message.velocity for message in of_type(messages, "note_on")] == [90, 1, 127]
    (tempo,), (signature,) = of_type(messages, "set_tempo"), of_type(messages, "time_signature")
    assert mido.tempo2bpm(tempo.tempo) == pytest.approx(77.7 if meter else 120, abs=0.001)
    assert (signature.numerator, signature.denominator) == ((6, 8) if meter else (4, 4))


def test_no_notes_make_a_valid_file(played):
    messages = played([])
    assert not heard(messages)
    assert messages[-1].type == "end_of_track"


def test_an_in_tune_note_is_not_bent(played):
    assert not of_type(played([Note(0, 1, 60, bends_semitones=(0.0,) * 9)]), "pitchwheel")


def test_bends_are_spread_over_the_note_and_spare_the_next(played):
    messages = played([Note(1, 2, 60, bends_semitones=(0.25, 0.25, -1, 0.5, 0.5)), Note(2, 3, 62)])
    assert [note[4] for note in heard(messages)] == [[0.25, -1, 0.5], [0]]
    assert [message.time for message in of_type(messages, "pitchwheel")] == pytest.approx([1, 1.5, 1.75, 2])


def test_the_bend_range_widens_only_when_needed(played):
    for bend, expected in (0.5, 2), (-3.5, 4):
        messages = played([Note(0, 1, 60, bends_semitones=(bend,))])
        controls = [(m.control, m.value) for m in of_type(messages, "control_change")]
        assert controls[:3] == [(101, 0), (100, 0), (6, expected)]
        assert heard(messages)[0][4] == [bend]


def test_overlapping_notes_bend_separately_or_not_at_all(played):
    notes = [Note(0, 2, 60, bends_semitones=(0.5,)), Note(1, 3, 64, bends_semitones=(-0.25,)), Note(1, 2, 67)]
    assert [note[3:] for note in heard(played(notes))] == [(0, [0])] * 3
    paths = {note[2]: note[4] for note in heard(played(notes, multiple_pitch_bends=True))}
    assert paths == {60: [0.5], 64: [-0.25], 67: [0]}


def test_a_huge_chord_avoids_the_drums_and_loses_no_note(played):
    found = heard(
        played([Note(0, 1, 40 + n, bends_semitones=(0.5,)) for n in range(20)], multiple_pitch_bends=True)
    )
    assert {note[3] for note in found} == set(range(16)) - {9}
    assert sorted(note[4] for note in found) == [[0]] * 6 + [[0.5]] * 14


@pytest.mark.parametrize("multiple", [False, True])
def test_random_notes_all_end_and_never_take_another_notes_bend(played, multiple):
    rng = np.random.default_rng(0)
    onsets = np.cumsum(rng.uniform(0.002, 0.3, 300))
    notes = [
        Note(onset, onset + rng.uniform(0, 0.6), rng.integers(60, 64), 80, (rng.integers(-4, 5) / 4,))
        for onset in onsets
    ]
    found = heard(played(notes, multiple_pitch_bends=multiple))
    assert [note[0] for note in found] == pytest.approx(onsets, abs=5e-4)
    for note, (*_, path) in zip(notes, found, strict=True):
        assert tuple(path) == note.bends_semitones or (path == [0] and not multiple)


@pytest.mark.parametrize("meter", [Meter(0), Meter(np.nan), Meter(90, (4, 3)), Meter(90, (4, 4), np.inf)])
def test_an_impossible_meter_is_refused(played, meter):
    with pytest.raises(NotewrightError):
        played([], meter=meter)


@pytest.mark.parametrize(
    ("program", "number"),
    [(None, 4), (0, 0), (np.int64(127), 127), ("bass", 32), ("electric piano", 4), ("Steel_guitar", 25)],
)
def test_every_channel_gets_the_program(played, program, number):
    notes = [Note(0, 1, 60, bends_semitones=(0.5,)), Note(0, 1, 64)]
    changes = of_type(played(notes, multiple_pitch_bends=True, program=program), "program_change")
    assert [change.program for change in changes] == [number, number]


@pytest.mark.parametrize("program", [-1, "128", 3.5, "", "lute"])
def test_an_unknown_program_is_refused(played, program):
    with pytest.raises(NotewrightError, match="program"):
        played([], program=program)
