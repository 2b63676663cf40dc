import numpy as np
import pytest
from scipy.signal import hilbert

from datamodules.generated.rendered.measured_tones import TONE_RATE
from datamodules.generated.rendered.player import Player
from datamodules.generated.rendered.samples import sampled_instruments
from notewright.types import Note, Notes, hz_to_midi


def play(folder, notes, **habits):
    player = Player(sampled_instruments(folder)[0], 0.2, np.random.default_rng(0))
    vars(player).update(habits)
    mix = np.zeros(2 * TONE_RATE, np.float32)
    return mix, player.play(Notes(notes), mix)


def level(mix, start_s, end_s):
    return np.abs(mix[round(start_s * TONE_RATE) : round(end_s * TONE_RATE)]).max()


def test_the_labelled_pitch_is_the_sounding_one_through_vibrato_and_mistuned_samples(library):
    folder = library("violin", sharp=-0.35, partials=(1,))
    mix, (played,) = play(folder, [Note(0.2, 1.0, 67)], vibrato=0.4)
    heard_hz = np.diff(np.unwrap(np.angle(hilbert(mix)))) * TONE_RATE / (2 * np.pi)
    inside = (played.time_s > 0.3) & (played.time_s < 0.9)
    heard = [heard_hz[round(at * TONE_RATE) :][:256].mean() for at in played.time_s[inside]]
    assert np.ptp(played.pitch_midi) > 0.3
    assert hz_to_midi(heard) == pytest.approx(played.pitch_midi[inside], abs=0.04)
    assert played.note.pitch_midi == pytest.approx(67.2, abs=0.2)


def test_a_late_slow_sample_is_heard_at_its_labelled_onset(library):
    mix, (played,) = play(library("flute", lead_s=0.2, attack_s=0.4), [Note(0.5, 1.3, 64)])
    assert 0.505 < played.note.onset_s < 0.54
    assert level(mix, 0, 0.5) == 0
    assert level(mix, 0.5, 0.54) > 0.25 * level(mix, 0.5, 1.3)


def test_a_label_ends_where_the_note_has_died_away(library):
    mix, (played,) = play(library("marimba", decay_s=0.1), [Note(0.1, 1.8, 64)])
    end_s = played.note.offset_s
    assert 0.005 < level(mix, end_s, end_s + 0.02) / level(mix, 0, 2) < 0.02


def test_a_slur_is_seamless_and_a_repeated_note_is_not(library):
    notes = [Note(0.1, 0.6, 60), Note(0.6, 1.1, 62), Note(1.1, 1.6, 62)]
    mix, played = play(library("clarinet"), notes, slurs=1.0, release_s=0.015)

    def dip(at_s):
        return min(level(mix, at, at + 0.005) for at in np.arange(-0.05, 0.05, 0.005) + at_s)

    assert dip(0.6) > 2 * dip(1.1)
    assert played[1].note.offset_s < played[2].note.onset_s - 0.02


def test_a_note_beyond_the_samples_is_neither_played_nor_labelled(library):
    mix, played = play(library("piano", keys=[60]), [Note(0.1, 0.5, 90)])
    assert played == [] and not mix.any()


def test_a_slide_is_one_unbroken_sound_whose_label_changes_halfway(library):
    notes = [Note(0.1, 0.8, 60), Note(0.8, 1.6, 63)]
    habits = {"slides": 1.0, "slide_s": 0.3, "vibrato": 0.0, "scoops": 0.0, "swells": 0.0}
    mix, (first, second) = play(library("violin", partials=(1,)), notes, **habits)
    heard_hz = np.diff(np.unwrap(np.angle(hilbert(mix)))) * TONE_RATE / (2 * np.pi)
    heard = hz_to_midi([heard_hz[round(at * TONE_RATE) :][:256].mean() for at in (0.6, 0.8, 1.0)])
    assert heard - first.note.pitch_midi == pytest.approx([0, 1.5, 3], abs=0.2)
    assert first.note.offset_s == second.note.onset_s == 0.8
    assert second.note.pitch_midi - first.note.pitch_midi == pytest.approx(3)
    assert min(level(mix, at, at + 0.005) for at in np.arange(0.7, 0.9, 0.005)) > 0.7 * level(mix, 0.7, 0.9)


def test_a_swell_starts_softly_and_is_labelled_once_it_is_heard(library):
    mix, (played,) = play(library("violin"), [Note(0.1, 1.3, 64)], swells=1.0)
    assert 0 < level(mix, 0.1, 0.15) < 0.3 * level(mix, 1.1, 1.3)
    onset_s = played.note.onset_s
    assert 0.06 < level(mix, onset_s - 0.01, onset_s + 0.01) / level(mix, 1.1, 1.3) < 0.2


def test_a_labelled_velocity_tells_the_level_that_was_played(library):
    mix, played = play(library("piano"), [Note(0.1, 0.6, 64, 50), Note(1.0, 1.5, 64, 100)], colouring=0.0)
    soft, loud = (each.note.velocity for each in played)
    assert level(mix, 0.1, 0.6) / level(mix, 1.0, 1.5) == pytest.approx((soft / loud) ** 2, rel=0.05)
