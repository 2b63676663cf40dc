"""Measures, for each step of about a second, what the spectrum's steady partials say about the tuning.

A network cannot say it, since it draws pitches towards the keys, most of all near a quarter tone.
The constants were chosen as those of `path` were.
"""

import numpy as np

from notewright.types import hz_to_midi

_SPAN_S, _SPANS_PER_STEP = 0.186, 5  # The audio in one spectrum, and the spectra in one step.

EVIDENCE = np.dtype(
    [("phasor", complex), ("weight", float), ("doubt", float), ("chroma", float, 12), ("peak", float)]
)
"""One step's evidence.

- `phasor`: the weighted sum of exp(2 pi i pitch) over the partials. Its angle is their mistuning.
- `weight`: the sum of the weights, from 0 without steady partials to 1.
- `doubt`: the length that the phasor must exceed to show a tuning, and not just a singer's scatter.
- `chroma`: the weights by pitch class, taking the tuning to lie within half a semitone of 440 Hz.
- `peak`: the strongest partial's magnitude.
"""


# Partials count from 150 to 1,500 Hz. Lower ones are too inexact, and most higher ones lie between the keys.
# Those from 65 Hz up are still found, as fundamentals.
_FUNDAMENTAL_BIN, _LOWEST_BIN, _HIGHEST_BIN = 12, 28, 280
# A partial is a peak above this share of the spectrum's highest, and this many times its median.
_PEAK_SHARE, _PROMINENCE = 0.1, 8
_MOST_PARTIALS = 20  # In one spectrum, from the lowest up.
# A partial is steady if the spectrum before or after has one this near. Speech and drums have few.
_STEADY_SEMITONES = 0.1
_AMPLE_STEADY_SHARE = 0.5  # A spectrum counts in full if this share of its partials' weight is steady.
# These harmonics lie 12 to 49 cents from a key, and would make a clarinet or an overdriven guitar seem flat.
_FALSE_HARMONICS, _HARMONIC_TOLERANCE = (5, 7, 10, 11, 13, 14, 15), 0.006
# A spectrum is of one note if this share of its weight lies on the harmonics of a pitch above this one.
_ONE_NOTE_SHARE, _LOWEST_VOICE_HZ = 0.85, 80
# The agreement that shows a tuning. A lone singer's notes reach 0.5 without one, and a choir's 0.3 with one.
_DOUBT_OF_ONE_NOTE, _DOUBT_OF_CHORDS = 0.75, 0.17


def step_samples(sample_rate: int) -> int:
    """Return the length of a step, which is a multiple of 5 x 1,024 samples. The rate is 16 kHz or more."""
    return _SPANS_PER_STEP * 1024 * round(_SPAN_S * sample_rate / 1024)


def tuning_evidence(samples: np.ndarray, sample_rate: int) -> np.ndarray:
    """Return the `EVIDENCE` of each step of mono samples. The last step may be partial."""
    step = step_samples(sample_rate)
    span = step // _SPANS_PER_STEP
    padded = np.pad(samples, (0, -len(samples) % step))
    # Halving the rate halves the cost. Only the top of the spectrum, which is faint, folds into the band.
    spans = (padded[::2] + padded[1::2]).reshape(-1, span // 2) * np.hanning(span // 2).astype(np.float32)
    bins, magnitudes = _partials(np.abs(np.fft.rfft(spans)[:, : _HIGHEST_BIN + 1]) + 1e-12)
    hz = bins * sample_rate / span
    pitches = hz_to_midi(hz)
    weights = np.sqrt(magnitudes) * (bins >= _LOWEST_BIN)
    weights /= weights.sum(axis=1, keepdims=True) + 1e-30
    doubt = np.where(_is_one_note(hz, weights), _DOUBT_OF_ONE_NOTE, _DOUBT_OF_CHORDS)
    weights *= _are_steady(pitches) & ~_are_false_harmonics(hz)
    weights /= _SPANS_PER_STEP * np.maximum(weights.sum(axis=1, keepdims=True), _AMPLE_STEADY_SHARE)

    def by_step(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, _SPANS_PER_STEP * _MOST_PARTIALS)

    evidence = np.zeros(len(spans) // _SPANS_PER_STEP, EVIDENCE)
    evidence["doubt"] = by_step(weights * doubt[:, None]).sum(axis=1)
    pitches, weights = by_step(np.nan_to_num(pitches)), by_step(weights)
    evidence["phasor"] = (weights * np.exp(2j * np.pi * pitches)).sum(axis=1)
    evidence["weight"] = weights.sum(axis=1)
    evidence["peak"] = by_step(magnitudes).max(axis=1)
    keys = np.rint(pitches - np.angle(evidence["phasor"])[:, None] / (2 * np.pi)).astype(int)
    np.add.at(evidence["chroma"], (np.arange(len(keys))[:, None], keys % 12), weights)
    return evidence


def _partials(spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the fractional bins and magnitudes of each spectrum's clear peaks, padded with NaN and 0."""
    below, band, above = (spectra[:, _FUNDAMENTAL_BIN + step : _HIGHEST_BIN + step] for step in (-1, 0, 1))
    ranked = np.sort(spectra[:, _LOWEST_BIN:_HIGHEST_BIN])
    floor = np.maximum(_PEAK_SHARE * ranked[:, -1], _PROMINENCE * ranked[:, ranked.shape[1] // 2])
    rows, bins = np.nonzero((band > below) & (band >= above) & (band > floor[:, None]))
    places = np.arange(len(rows)) - np.searchsorted(rows, rows)
    rows, bins, places = (each[places < _MOST_PARTIALS] for each in (rows, bins, places))
    left, top, right = (np.log(each[rows, bins], dtype=float) for each in (below, band, above))
    magnitudes = np.zeros((len(spectra), _MOST_PARTIALS))
    exact = np.full_like(magnitudes, np.nan)
    exact[rows, places] = _FUNDAMENTAL_BIN + bins + 0.5 * (left - right) / (left - 2 * top + right - 1e-12)
    magnitudes[rows, places] = band[rows, bins]
    return exact, magnitudes


def _are_steady(pitches: np.ndarray) -> np.ndarray:
    is_near = np.abs(pitches[:-1, :, None] - pitches[1:, None, :]) < _STEADY_SEMITONES
    steady = np.zeros(pitches.shape, bool)
    steady[:-1] |= is_near.any(axis=2)
    steady[1:] |= is_near.any(axis=1)
    return steady


def _are_false_harmonics(hz: np.ndarray) -> np.ndarray:
    ratios = hz[:, :, None] / hz[:, None, :]
    rows, uppers, _ = found = np.nonzero(ratios > min(_FALSE_HARMONICS) - 1)
    numbers = np.rint(ratios[found])
    is_harmonic = np.abs(ratios[found] / numbers - 1) < _HARMONIC_TOLERANCE
    is_false = is_harmonic & (numbers[:, None] == _FALSE_HARMONICS).any(axis=1)
    marked = np.zeros(hz.shape, bool)
    marked[rows[is_false], uppers[is_false]] = True
    return marked


def _is_one_note(hz: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Tell for each spectrum whether it is one harmonic series, led by one of its first six partials."""
    fundamentals = hz[np.arange(len(hz)), weights.argmax(axis=1), None] / np.arange(1, 7)
    numbers = hz[:, None, :] / fundamentals[:, :, None]
    fits = np.abs(numbers - np.rint(numbers)) < np.minimum(0.02 * numbers, 0.1)
    shares = (fits * weights[:, None, :]).sum(axis=2) * (fundamentals > _LOWEST_VOICE_HZ)
    return shares.max(axis=1) > _ONE_NOTE_SHARE
