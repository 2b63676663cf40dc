"""The labels against the audio, by measurements that share nothing with the synthesis."""

from pathlib import Path

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from datamodules.generated.synthetic import SyntheticCorpus
from datamodules.generated.synthetic.additive import AdditivePart, draw_instrument
from datamodules.generated.synthetic.line_ups import label_parts
from datamodules.generated.synthetic.signals import SAMPLE_RATE
from notewright.types import Note, Notes, hz_to_midi, midi_to_hz


def yin_midi(samples, time_s, window=720, longest=360):
    centres = np.round(time_s * SAMPLE_RATE).astype(int)
    frames = sliding_window_view(np.pad(samples.astype(float), window // 2), window)[centres]
    products = fft.irfft(abs(fft.rfft(frames, 2 * window)) ** 2)[:, 1:longest]
    energy, lags = np.cumsum(frames**2, axis=1), np.arange(1, longest)
    difference = energy[:, window - 1 - lags] + energy[:, -1:] - energy[:, lags - 1] - 2 * products
    difference /= window - lags
    normalised = difference * lags / np.cumsum(difference, axis=1)
    is_deep = normalised < normalised.min(axis=1, keepdims=True) + 0.04
    best = 1 + np.argmax(is_deep[:, 1:-1] & (normalised[:, 1:-1] <= normalised[:, 2:]), axis=1)
    before, at, after = (difference[np.arange(len(best)), best + step] for step in (-1, 0, 1))
    shift = np.clip(0.5 * (before - after) / (before - 2 * at + after), -1, 1)
    return hz_to_midi(SAMPLE_RATE / (lags[best] + shift))


def rise_delay_s(samples, onset_s):
    """How long after `onset_s` the level rises most steeply, within 60 ms either way."""
    part = samples[round((onset_s - 0.07) * SAMPLE_RATE) :][: round(0.14 * SAMPLE_RATE)]
    level = np.sqrt(np.convolve(part**2, np.ones(240), "valid"))
    rise = level[240:] - level[:-240]
    return (np.argmax(rise) - len(rise) / 2) / SAMPLE_RATE


@pytest.fixture(scope="module")
def takes():
    singers = SyntheticCorpus(Path("unused"), "singer", 16, 8).recordings("test")
    songs = SyntheticCorpus(Path("unused"), "song", 4, 8).recordings("test")
    return [
        (recording.audio(stem).samples(SAMPLE_RATE), recording.labels())
        for recordings, stem in ((singers, "mix"), (songs, "voice"))
        for recording in recordings
    ]


def f0_errors(takes, delay_s=0.0):
    errors = []
    for samples, labels in takes:
        voiced = np.flatnonzero(labels.f0.frequency_hz)[::2]
        heard = yin_midi(samples, labels.f0.time_s[voiced] + delay_s)
        errors.append(abs(heard - hz_to_midi(labels.f0.frequency_hz[voiced])))
    return np.concatenate(errors)


def onset_delays_s(takes):
    """For the notes that no voicing runs into."""
    delays = []
    for samples, labels in takes:
        low = signal.sosfiltfilt(signal.butter(4, 1200, fs=SAMPLE_RATE, output="sos"), samples)
        for onset_s in labels.notes.onset_s:
            if not labels.f0.frequency_hz[int(onset_s * 100) - 5 : int(onset_s * 100)].any():
                delays.append(rise_delay_s(low, onset_s))
    return np.array(delays)


def test_the_sung_f0_is_the_labelled_one_at_the_labelled_time(takes):
    errors = f0_errors(takes)
    assert np.mean(errors < 0.5) > 0.97
    assert np.median(errors) < 0.04
    assert np.median(errors) < min(np.median(f0_errors(takes, delay_s)) for delay_s in (-0.005, 0.005))


def test_voicing_begins_at_the_onset(takes):
    delays_s = onset_delays_s(takes)
    assert len(delays_s) > 50
    assert abs(np.median(delays_s)) < 0.01
    assert np.mean(abs(delays_s) < 0.03) > 0.9


@pytest.mark.parametrize("family", ["plucked", "struck", "sustained"])
@pytest.mark.parametrize("pitch", [36, 57, 76, 96])
def test_an_instrument_plays_its_note_in_tune_and_on_time(family, pitch):
    rng = np.random.default_rng(pitch)
    part = AdditivePart.played(rng, draw_instrument(rng, family), Notes([Note(0.2, 1.2, pitch)]), 0.2, 0.0)
    samples, [note] = part.render(rng, 2 * SAMPLE_RATE), label_parts([part]).notes
    frequency_hz, power = signal.periodogram(samples, SAMPLE_RATE, nfft=8 * SAMPLE_RATE)
    near = abs(frequency_hz / midi_to_hz(pitch) - 1) < 0.06
    assert hz_to_midi(np.average(frequency_hz[near], weights=power[near])) == pytest.approx(
        note.pitch_midi, abs=0.06
    )
    assert np.argmax(abs(samples) > 0.1 * abs(samples).max()) / SAMPLE_RATE == pytest.approx(0.2, abs=0.015)
    ending, after = (samples[round(time_s * SAMPLE_RATE) :][:2400].std() for time_s in (1.1, 1.45))
    assert ending > 0.01 * samples.std()
    assert after < 0.05 * ending


def test_multipitch_follows_an_instruments_vibrato():
    rng = np.random.default_rng(0)
    instruments = (draw_instrument(rng, "sustained") for _ in range(100))
    instrument = next(instrument for instrument in instruments if instrument.vibrato_semitones > 0.25)
    part = AdditivePart.played(rng, instrument, Notes([Note(0.2, 1.8, 64)]), 0.0, 0.0)
    track = label_parts([part]).multipitch
    labelled = hz_to_midi(track.frequency_hz)
    assert np.ptp(labelled) > 0.5
    assert np.median(abs(yin_midi(part.render(rng, 2 * SAMPLE_RATE), track.time_s) - labelled)) < 0.03
