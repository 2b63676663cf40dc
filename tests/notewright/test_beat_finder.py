"""Kinds of music that used to be barred wrongly, with the bundled models."""

import numpy as np
import pytest

import notewright
from notewright import Note, Notes, Transcription
from notewright.audio import Audio
from notewright.barring import Barring, find_bars
from notewright.beat_finder import BeatFinder
from notewright.sheets.tempo_marks import lasting_tempi
from notewright.types import midi_to_hz

RATE = 22_050
CHORDS = (48, 60, 64, 67), (45, 60, 64, 69), (41, 60, 65, 69), (43, 59, 62, 67)
FINDER = BeatFinder(threads=1)


def comping(bars, eighth_s):
    """Each bar is a tuple of groups of eighths. A group has a chord, and each eighth a bass note."""
    notes, time_s = [], 0.3
    for number, (groups, step_s) in enumerate(zip(bars, np.broadcast_to(eighth_s, len(bars)), strict=True)):
        bass, *chord = CHORDS[number % 4]
        for index, group in enumerate(groups):
            level = 72 if index else 90
            notes += [Note(time_s, time_s + 0.95 * group * step_s, pitch, level) for pitch in chord]
            for eighth in range(group):
                notes.append(Note(time_s, time_s + 0.9 * step_s, bass - 12, level + 10 * (eighth % 2 == 0)))
                time_s += step_s
    return Notes(notes)


def bars_of(notes, **known):
    return find_bars(Barring(**known), FINDER, None, Transcription(notes))


def played(notes, drum_beats_s=(), seconds=None):
    """Decaying tones, with a kick and a snare in turn on the beats, and a hi-hat between them."""
    samples = np.zeros(round((notes.offset_s.max() + 1) * RATE))
    rng, age_s = np.random.default_rng(0), np.arange(RATE // 5) / RATE

    def add(start_s, sound):
        samples[round(start_s * RATE) :][: len(sound)] += sound

    for note in notes:
        own_s = np.arange(round((note.offset_s - note.onset_s) * RATE)) / RATE
        partials = sum(
            np.sin(2 * np.pi * n * midi_to_hz(note.pitch_midi) * own_s) / n**1.3 for n in range(1, 7)
        )
        add(
            note.onset_s,
            partials * np.exp(-own_s) * np.minimum((own_s[-1] - own_s) / 0.02, 1) * note.velocity / 500,
        )
    kick = np.sin(2 * np.pi * 55 * age_s) * np.exp(-25 * age_s)
    for number, beat_s in enumerate(drum_beats_s):
        add(beat_s, rng.normal(0, 0.3, len(age_s)) * np.exp(-30 * age_s) if number % 2 else kick)
    return samples[: seconds and round(seconds * RATE)] / 3


def transcribed(samples, **options):
    return notewright.transcribe(samples, RATE, threads=1, **{"tempo": "auto"} | options)


@pytest.mark.parametrize(
    ("groups", "signature"),
    [((4, 4), (4, 4)), ((6, 4), (5, 4)), ((2, 2, 3), (7, 8))],
    ids=["4/4", "5/4", "7/8"],
)
def test_the_metre_is_found_from_the_notes_alone(groups, signature):
    meter = bars_of(comping([groups] * 10, 0.25)).meter
    assert (meter.time_signature, meter.tempo_bpm, meter.bar_beats) == (signature, 120, ())
    assert meter.first_downbeat_s == pytest.approx(0.3, abs=0.02)


def test_broken_chords_in_threes_are_compound_time():
    notes = []
    for bar in range(12):
        bass, low, middle, high = CHORDS[bar % 4]
        notes.append(Note(1.7 * bar, 1.7 * bar + 1.6, bass - 12, 95))
        for eighth, pitch in enumerate((bass, low, middle, high, middle, low)):
            start_s = 1.7 * (bar + eighth / 6)
            notes.append(Note(start_s, start_s + 0.27, pitch, 68 if eighth % 3 else 84))
    assert bars_of(Notes(notes)).meter.time_signature in ((6, 8), (12, 8))


def test_a_waltz_is_in_three():
    notes = []
    for bar in range(16):
        bass, *chord = CHORDS[bar % 4]
        notes.append(Note(1.2 * bar, 1.2 * bar + 0.4, bass, 90))
        notes += [Note(1.2 * bar + 0.4 * n, 1.2 * bar + 0.4 * n + 0.25, p, 65) for n in (1, 2) for p in chord]
    meter = bars_of(Notes(notes)).meter
    assert (meter.time_signature, meter.tempo_bpm) == ((3, 4), 150)


def test_a_given_seven_eight_keeps_the_tempo():
    found = bars_of(comping([(2, 2, 3)] * 4, 0.25), signature=(7, 8))
    assert found.meter.tempo_bpm == pytest.approx(120, abs=0.5)
    assert found.beats.downbeats_s == pytest.approx(0.3 + 1.75 * np.arange(4), abs=0.03)


def test_a_lasting_change_of_metre_is_followed():
    meter = bars_of(comping([(4, 4)] * 6 + [(6,)] * 8, 0.25)).meter
    assert np.diff(meter.bar_lines(170))[:13].tolist() == [16] * 6 + [12] * 7


def test_a_step_in_tempo_gives_two_steady_tempi():
    meter = bars_of(comping([(4, 4)] * 11, [0.3] * 5 + [30 / 132] * 6)).meter
    assert lasting_tempi(meter) == [(0, pytest.approx(100, abs=0.1)), (5, pytest.approx(132, abs=0.1))]
    assert len(set(np.diff(meter.beats_s).round(4))) == 2


def test_rubato_keeps_its_level():
    eighths_s = 0.36 * np.exp(0.18 * np.sin(np.arange(24) / 1.5))
    found = bars_of(comping([(4, 4)] * 24, eighths_s))
    assert np.ptp(np.log2(np.diff(found.beats.time_s))) < 0.7 and not found.meter.bar_beats


def test_a_fermata_adds_no_beats():
    notes, time_s, downbeats_s = [], 0.5, []
    for beat in range(48):
        bass, *chord = CHORDS[beat // 4 % 4]
        length_s = 1.9 if beat % 16 == 15 else 0.7
        downbeats_s += [time_s] * (beat % 4 == 0)
        notes += [Note(time_s, time_s + 0.95 * length_s, pitch, 70 if beat % 4 else 90) for pitch in chord]
        notes += [Note(time_s, time_s + 2.6, bass - 12, 90)] * (beat % 4 == 0)
        time_s += length_s
    found = bars_of(Notes(notes))
    assert len(found.beats) == 48
    assert found.beats.downbeats_s == pytest.approx(downbeats_s, abs=0.04)


def test_syncopated_chords_keep_their_tempo():
    notes = []
    for bar in range(4):
        bass, *chord = CHORDS[bar]
        notes.append(Note(2.4 * bar, 2.4 * bar + 2.3, bass - 12, 90))
        notes += [Note(2.4 * bar + at, 2.4 * bar + at + 0.55, p, 85) for at in (0, 0.9, 1.8) for p in chord]
    assert transcribed(played(Notes(notes))).meter.tempo_bpm == pytest.approx(100, abs=0.5)


def test_a_steady_tempo_holds_through_a_break_without_drums():
    bar_s, beats_s = 240 / 126, np.arange(48) * 60 / 126
    pads = Notes(Note(n * bar_s, (n + 0.95) * bar_s, pitch, 70) for n in range(12) for pitch in CHORDS[n % 4])
    meter = transcribed(played(pads, np.delete(beats_s, range(16, 32)))).meter
    assert (meter.tempo_bpm, meter.beats_s, meter.time_signature) == (126, (), (4, 4))


def test_a_loop_of_one_bar_has_a_tempo():
    pad = Notes(Note(0, 1.8, pitch, 70) for pitch in CHORDS[0])
    meter = transcribed(played(pad, np.arange(4) * 60 / 128, seconds=1.875)).meter
    assert meter.tempo_bpm == pytest.approx(128, abs=0.6)
    assert meter.first_downbeat_s == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize(("beats_per_bar", "first", "hz", "level"), [(4, 0, 1500, 1), (3, 1, 1000, 2)])
def test_a_metronome_is_barred_by_its_accent(beats_per_bar, first, hz, level):
    samples, age_s = np.zeros((20, RATE * 3 // 4)), np.arange(RATE // 50) / RATE
    for beat, click in enumerate(samples):
        own_hz, own_level = (hz, level) if beat % beats_per_bar == first else (1000, 1)
        click[: len(age_s)] = own_level * np.sin(2 * np.pi * own_hz * age_s) * np.exp(-200 * age_s) / 3
    meter = transcribed(samples.ravel()).meter
    assert (meter.tempo_bpm, meter.time_signature) == (80, (beats_per_bar, 4))
    assert meter.first_downbeat_s == pytest.approx(0.75 * first, abs=0.03)


def speech(seconds):
    rng = np.random.default_rng(1)
    steps_s = 0.24 * rng.lognormal(0, 0.45, 200) + rng.exponential(0.5, 200) * (rng.random(200) < 0.15)
    onsets_s = steps_s.cumsum()
    rows = zip(onsets_s, np.minimum(0.7 * steps_s[1:], 0.25), rng.normal(52, 1.2, 200), strict=False)
    return [Note(start, start + length, pitch, 90) for start, length, pitch in rows if start < seconds]


def test_speech_has_no_pulse():
    assert bars_of(Notes(speech(20))).meter is None


def test_speech_before_the_music_is_not_tracked():
    music = [
        Note(n.onset_s + 13, n.offset_s + 13, n.pitch_midi, n.velocity)
        for n in comping([(4, 4)] * 10, 30 / 92)
    ]
    found = bars_of(Notes([*speech(12), *music]))
    assert (found.meter.tempo_bpm, found.meter.beats_s) == (92, ())
    assert found.beats.time_s[0] == pytest.approx(13.3, abs=0.7)


def test_a_model_of_one_voice_gets_its_bars_from_the_sound_alone():
    samples = played(comping([(2, 2, 2, 2)] * 6, 0.25))
    heard = FINDER.find(Audio.from_array(samples, RATE), None)
    found = notewright.transcribe(samples, RATE, "melody", tempo="auto").beats
    assert found.downbeats_s == pytest.approx(0.3 + 2 * np.arange(6), abs=0.03)
    assert found.time_s == pytest.approx(heard.time_s, abs=1e-3)


def test_a_solo_that_a_sequencer_exported_gets_its_click():
    rng = np.random.default_rng(3)
    eighths = np.flatnonzero(rng.random(128) < np.resize([0.3, 0.7], 128))[2:]
    onsets_s = eighths * 30 / 132 + rng.normal(0, 0.015, len(eighths))
    pitches = rng.choice([57, 60, 62, 64, 67, 69], len(eighths)).tolist()
    meter = bars_of(
        Notes(Note(at, at + 0.2, pitch) for at, pitch in zip(onsets_s, pitches, strict=True))
    ).meter
    assert (meter.tempo_bpm, meter.beats_s) == (132, ())
    assert meter.time_s(np.rint(meter.sixteenths(0.0) / 4) * 4) == pytest.approx(0, abs=0.04)
