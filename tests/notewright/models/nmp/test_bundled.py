"""The bundled `nmp` on what people play, each kind in sound that is made here."""

from dataclasses import replace

import mido
import numpy as np
import pytest

import notewright
from notewright.formats.midi_writing import write_midi
from notewright.metrics.notes import note_f1
from notewright.models.nmp.decoding.multipitch import pick_multipitch
from notewright.types import Note, Notes, midi_to_hz

RATE = 22_050
CHORDS = (
    (48, 55, 60, 64),
    (45, 52, 57, 60),
    (41, 53, 57, 65),
    (43, 50, 59, 62),
    (48, 52, 55, 64),
    (50, 57, 62, 65),
)
TUNE = 64, 67, 69, 71, 69, 67, 62, 64


@pytest.fixture(scope="module")
def heard():
    model = notewright.load_transcriber("nmp", threads=1)
    return lambda samples, **settings: notewright.transcribe(samples, RATE, model, **settings)


def plucked(pitch_midi, time_s):
    """`pitch_midi` may be a curve."""
    hz = midi_to_hz(pitch_midi) * np.ones_like(time_s)
    phase = 2 * np.pi * np.cumsum(hz) / RATE
    numbers = np.arange(1, min(20, int(9000 / hz.max())))
    return sum(
        np.sin(0.55 * n) / n**1.2 * np.exp(-time_s * (1 + 0.7 * n)) * np.sin(n * phase) for n in numbers
    )


def bowed(pitch_midi, time_s):
    phase = 2 * np.pi * np.cumsum(midi_to_hz(pitch_midi) * np.ones_like(time_s)) / RATE
    return np.minimum(time_s / 0.03, 1) * sum(np.sin(n * phase) / n for n in range(1, 11)) / 2


def sine(pitch_midi, time_s):
    return np.exp(-2 * time_s) * np.sin(2 * np.pi * midi_to_hz(pitch_midi) * time_s)


def played(notes, instrument=plucked, sharp=0.0):
    samples = np.zeros(round((max(note.offset_s for note in notes) + 0.8) * RATE))
    for note in notes:
        time_s = np.arange(round((note.offset_s - note.onset_s + 0.06) * RATE)) / RATE
        release = np.exp(-np.maximum(time_s - (note.offset_s - note.onset_s), 0) / 0.012)
        sound = instrument(note.pitch_midi + sharp, time_s) * release * (note.velocity / 127) ** 2
        samples[round(note.onset_s * RATE) :][: len(sound)] += 0.2 * sound
    return samples


def line(pitches, step_s, length_s, first_s=0.3):
    return Notes(Note(at := first_s + n * step_s, at + length_s, pitch) for n, pitch in enumerate(pitches))


def chords(voicings=CHORDS):
    return Notes(Note(0.3 + 0.8 * n, 1.0 + 0.8 * n, key) for n, chord in enumerate(voicings) for key in chord)


def f1(wanted, found):
    keys = Notes(Note(note.onset_s, note.offset_s, round(note.pitch_midi)) for note in found)
    return note_f1(wanted, keys, "onset_pitch")


def sounding(notes, time_s):
    """The pitches at an instant, with their bends."""
    return [
        round(note.pitch_midi)
        + np.interp(
            time_s,
            np.linspace(note.onset_s, note.offset_s, len(bends := note.bends_semitones or (0,))),
            bends,
        )
        for note in notes
        if note.onset_s <= time_s <= note.offset_s
    ]


def test_a_note_at_the_very_start(heard):
    wanted = line([60, 67], 1.0, 0.7, first_s=0.0)
    assert f1(wanted, heard(played(wanted)).notes) == 1


def test_a_crescendo_rises_and_the_gain_does_not_matter(heard):
    wanted = [
        Note(0.3 + 0.6 * n, 0.8 + 0.6 * n, 60, velocity) for n, velocity in enumerate(range(22, 128, 15))
    ]
    loud, soft = (heard(gain * played(wanted)).notes.velocity for gain in (1, 0.03))
    assert len(loud) == 8 and (np.diff(loud) > 0).all() and np.ptp(loud) >= 60
    assert soft == pytest.approx(loud, abs=3)


def test_a_bent_note_sounds_on(heard):
    def bent(pitch, time_s):
        return plucked(pitch + 2 * np.clip((time_s - 0.4) / 0.2, 0, 1), time_s / 2)

    notes = heard(played([Note(0.3, 2.3, 67)], bent)).notes
    for time_s, pitch in (0.5, 67), (1.2, 69), (2.1, 69):
        assert sounding(notes, time_s) == pytest.approx([pitch], abs=0.3)


def test_a_swell_is_one_note(heard):
    notes = heard(
        played([Note(0.3, 4.3, 62)], lambda pitch, t: bowed(pitch, t) * np.minimum(t / 2.5, 1) ** 2)
    ).notes
    assert notes.pitch_midi == pytest.approx([62], abs=0.2)
    assert notes[0].onset_s < 2 and notes[0].offset_s == pytest.approx(4.3, abs=0.15)


def test_wide_vibrato_leaves_a_note_whole(heard):
    wanted = line([69, 72, 76], 1.6, 1.5)
    found = heard(played(wanted, lambda pitch, t: bowed(pitch + 0.9 * np.sin(2 * np.pi * 5.5 * t), t))).notes
    assert f1(wanted, found) == 1


def test_slow_slides_leave_no_holes(heard):
    keys = 60, 62, 64, 67, 64, 60
    knots_s = (0.8 * np.arange(6)[:, None] + [0.15, 0.65]).ravel()
    notes = heard(
        played([Note(0.3, 5.1, 0)], lambda _, t: bowed(np.interp(t, knots_s, np.repeat(keys, 2)), t))
    ).notes
    assert np.rint(notes.pitch_midi).tolist() == list(keys)
    assert (notes.offset_s - notes.onset_s).sum() > 0.9 * 4.8


def test_a_sine_bass(heard):
    wanted = line([33, 33, 36, 31, 28, 28, 38, 29], 0.6, 0.54)
    assert f1(wanted, heard(played(wanted, sine)).notes) == 1


@pytest.mark.parametrize("hz", [432, 450])
def test_another_tuning_is_found_and_gives_plain_keys(heard, hz, tmp_path):
    result = heard(played(chords(), sharp=12 * np.log2(hz / 440)))
    assert result.tuning_hz == pytest.approx(hz, abs=1.5) and f1(chords(), result.notes) >= 0.9
    write_midi(tmp_path / "take.mid", result.notes, multiple_pitch_bends=True)
    bent = {
        message.channel for message in mido.MidiFile(tmp_path / "take.mid") if message.type == "pitchwheel"
    }
    assert len(bent) <= 2


def test_a_given_tuning_moves_keys_but_neither_times_nor_frequencies(heard):
    wanted = line([69] * 6, 2.0, 1.0)
    result = heard(played(wanted, sharp=12 * np.log2(415 / 440)), tuning_hz=415)
    assert result.tuning_hz == 415 and f1(wanted, result.notes) == 1
    assert np.median(pick_multipitch(result.activations).frequency_hz) == pytest.approx(415, abs=3)


def later(notes, seconds):
    return [replace(note, onset_s=note.onset_s + seconds, offset_s=note.offset_s + seconds) for note in notes]


def clarinet(pitch_midi, time_s):
    phase = 2 * np.pi * midi_to_hz(pitch_midi) * time_s
    return np.minimum(time_s / 0.03, 1) * sum(np.sin(n * phase) / n**0.7 for n in (1, 3, 5, 7)) / 2


def test_430_hz_is_not_taken_for_454(heard):
    result = heard(played(chords(), clarinet, 12 * np.log2(430 / 440)))
    assert result.tuning_hz == pytest.approx(430, abs=1) and f1(chords(), result.notes) >= 0.8


def test_a_tuning_is_found_after_a_long_silence(heard):
    wanted = Notes(later(chords(), 130))
    assert f1(wanted, heard(played(wanted, sharp=0.47)).notes) >= 0.9


def test_the_second_piece_of_a_concert_has_its_own_tuning(heard):
    first = played(long := chords(CHORDS * 7), sharp=-0.32)
    found = heard(np.concatenate([first, played(chords(CHORDS * 2), sharp=0.39)])).notes
    assert f1(Notes([*long, *later(chords(CHORDS * 2), len(first) / RATE)]), found) >= 0.9
    assert found.tuning_hz[[0, -1]] == pytest.approx([432, 450], abs=1)


def test_a_sinking_pitch_keeps_its_keys(heard):
    wanted = chords(CHORDS * 4)
    sunk = Notes(replace(note, pitch_midi=note.pitch_midi - 0.04 * note.onset_s) for note in wanted)
    found = heard(played(sunk)).notes
    assert f1(wanted, found) >= 0.9
    assert note_f1(sunk, found.in_tuning(440, keep_sound=True), "onset_pitch") >= 0.9


def test_the_frequency_limits_are_in_sounding_hz(heard):
    samples = played(line([68, 69], 1.0, 0.7), sharp=12 * np.log2(415 / 440))
    assert heard(samples, tuning_hz=415, minimum_frequency_hz=410).notes.pitch_midi.tolist() == [69]


def test_music_in_tune_is_left_alone(heard):
    assert heard(played(chords())).tuning_hz is None


SUB_OCTAVE = pytest.mark.xfail(
    reason="a low overdriven root is heard as the difference tone, an octave below"
)


@pytest.mark.parametrize(
    "wanted",
    [
        pytest.param(line(TUNE, 0.4, 0.35), id="line"),
        pytest.param(chords(), id="triads"),
        pytest.param(chords([(40, 47, 52), (45, 52, 57), (43, 50, 55)]), id="power chords", marks=SUB_OCTAVE),
    ],
)
def test_overdrive(heard, wanted):
    clean = played(wanted)
    assert f1(wanted, heard(np.tanh(20 * clean / np.abs(clean).max())).notes) >= 0.85


def test_an_echo_is_no_note(heard):
    samples, delay = played(wanted := line(TUNE, 0.4, 0.24)), round(0.3 * RATE)
    for start in range(delay, len(samples), delay):
        samples[start : start + delay] += 0.35 * samples[start - delay : start][: len(samples) - start]
    assert f1(wanted, heard(samples).notes) == 1


def test_a_loud_echo_of_a_busy_line_is_dropped_and_counted(heard):
    rng = np.random.default_rng(0)
    onsets_s = 0.3 + np.cumsum(rng.choice([0.16, 0.32, 0.48], 24))
    wanted = Notes(Note(at, at + 0.15, key) for at, key in zip(onsets_s, rng.choice(TUNE, 24), strict=True))
    samples, delay = played(wanted), round(0.37 * RATE)
    for start in range(delay, len(samples), delay):
        samples[start : start + delay] += 0.6 * samples[start - delay : start][: len(samples) - start]
    result, kept = heard(samples), heard(samples, drop_echoes=False)
    assert result.dropped_echoes == len(kept.notes) - len(result.notes) > 5 and not kept.dropped_echoes
    assert f1(wanted, result.notes) > max(0.85, f1(wanted, kept.notes) + 0.1)


def test_a_waltz_keeps_its_soft_third_beats(heard):
    wanted = Notes(
        Note(at := 0.3 + 0.35 * (3 * bar + beat), at + 0.25, key, 66 if beat == 2 else 100)
        for bar, (bass, *chord) in enumerate(CHORDS * 2)
        for beat, keys in enumerate([[bass], chord, chord])
        for key in keys
    )
    result = heard(played(wanted))
    assert f1(wanted, result.notes) > 0.9 and not result.dropped_echoes


def test_drums_are_no_notes(heard):
    samples, rng, time_s = played(chords()), np.random.default_rng(0), np.arange(RATE // 4) / RATE
    kick = np.sin(2 * np.pi * (50 * time_s - 2 * np.exp(-time_s / 0.03))) * np.exp(-time_s / 0.06)
    snare = (0.5 * rng.normal(size=len(time_s)) + 0.6 * np.sin(2 * np.pi * 190 * time_s)) * np.exp(
        -time_s / 0.04
    )
    hat = 0.15 * np.diff(rng.normal(size=len(time_s) + 1)) * np.exp(-time_s / 0.02)
    drums = np.zeros_like(samples)
    for step in range(24):
        drums[round((0.3 + 0.2 * step) * RATE) :][: len(hat)] += hat + (kick, 0, snare, 0)[step % 4]
    assert f1(chords(), heard(samples + drums * samples.std() / drums.std()).notes) >= 0.9


@pytest.mark.parametrize(("instrument", "each_second"), [(plucked, 16), (bowed, 12)])
def test_fast_repeats(heard, instrument, each_second):
    wanted = line([64] * 2 * each_second, 1 / each_second, 0.75 / each_second)
    assert f1(wanted, heard(played(wanted, instrument)).notes) >= 0.8


def test_keys_a_semitone_apart_stay_two(heard):
    wanted = chords([(60, 64, 65, 69), (59, 60, 64, 67), (62, 69, 70), (55, 66, 67)])
    assert f1(wanted, heard(played(wanted)).notes) == 1
