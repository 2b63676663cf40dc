"""Estimates a recording's tuning: the spectrum's peaks propose one, and the notes in NMP's maps confirm it.

The network cannot propose it, since it draws pitches towards the keys, most of all near a quarter tone.
"""

from collections.abc import Iterable

import numpy as np

from notewright.dsp.tuning import tuning_hz, tuning_of
from notewright.models.nmp.decoding.bends import deviation_from_key
from notewright.models.nmp.decoding.notes import note_spans
from notewright.models.nmp.settings import CLOCK, NmpDecoderSettings
from notewright.types import Activations, hz_to_midi

# Samples in a spectrum; pitched spectra that are enough (30 s); spectra that are read at most (111 s).
_SPAN, _ENOUGH_SPANS, _MOST_SPANS = 4096, 160, 600
_LOWEST_BIN, _HIGHEST_BIN = 28, 280  # 150 to 1,500 Hz: above that, most partials lie between the keys.
# A partial is a peak above this share of the spectrum's highest, and this many times its median.
_PEAK_SHARE, _PROMINENCE = 0.1, 8
# No tuning is proposed if the partials agree less than this, or on one this close to 440 Hz.
_LEAST_PEAK_AGREEMENT, _NEGLIGIBLE_SEMITONES = 0.3, 0.08
# Ensembles and tapes stray sharp more often than flat, so a quarter tone counts as sharp.
_FLATTEST_SEMITONES = -0.42
_FEWEST_NOTES, _FEWEST_KEYS = 5, 3  # Fewer cannot tell a tuning from a note that is out of tune.
_LONGEST_FRAMES = 40  # One held note must not outvote the rest.
# An unaccompanied singer's notes scatter more than this, and have no common tuning to remove.
_LEAST_AGREEMENT = 0.75


def proposed_tuning(blocks: Iterable[np.ndarray]) -> tuple[float | None, float]:
    """Return the A4 of the first 30 s of pitched sound, and how well the partials agree on it.

    The A4 is None if it is close to 440 Hz, or if the partials agree on none.
    """
    peaks, pitched, seen = [np.zeros((2, 0))], 0, 0
    for block in blocks:
        spans = block[: len(block) // _SPAN * _SPAN].reshape(-1, _SPAN)
        rows, pitch_midi, weights = _peaks(np.abs(np.fft.rfft(spans * np.hanning(_SPAN))) + 1e-12)
        peaks.append(np.stack([pitch_midi, weights]))
        pitched, seen = pitched + len(set(rows.tolist())), seen + len(spans)
        if pitched >= _ENOUGH_SPANS or seen >= _MOST_SPANS:
            break
    semitones, agreement = tuning_of(*np.concatenate(peaks, axis=1))
    if agreement < _LEAST_PEAK_AGREEMENT or abs(semitones) <= _NEGLIGIBLE_SEMITONES:
        return None, agreement
    return round(tuning_hz(semitones + (semitones < _FLATTEST_SEMITONES)), 1), agreement


def _peaks(spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the clear partials in magnitude spectra. Return each one's spectrum, MIDI pitch and weight."""
    below, band, above = (spectra[:, _LOWEST_BIN + step : _HIGHEST_BIN + step] for step in (-1, 0, 1))
    floor = np.maximum(_PEAK_SHARE * band.max(axis=1), _PROMINENCE * np.sort(band)[:, band.shape[1] // 2])
    rows, bins = found = np.nonzero((band > below) & (band >= above) & (band > floor[:, None]))
    left, top, right = (np.log(each[found]) for each in (below, band, above))
    exact = _LOWEST_BIN + bins + 0.5 * (left - right) / (left - 2 * top + right)
    return rows, hz_to_midi(exact * CLOCK.sample_rate / _SPAN), np.sqrt(band[found])


def is_confirmed(maps: Activations, decoder: NmpDecoderSettings, peak_agreement: float) -> bool:
    """Tell whether there are enough notes, and they or the partials keep one distance from the keys."""
    spans = note_spans(maps, decoder)
    if "contour" not in maps or len(spans) < _FEWEST_NOTES or len({key for *_, key in spans}) < _FEWEST_KEYS:
        return False
    deviations = [deviation_from_key(maps["contour"][start:end], key)[0] for start, end, key in spans]
    lengths = [min(end - start, _LONGEST_FRAMES) for start, end, _ in spans]
    return max(tuning_of(np.array(deviations), np.array(lengths))[1], peak_agreement) >= _LEAST_AGREEMENT
