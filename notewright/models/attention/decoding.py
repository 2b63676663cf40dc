"""Defines the attention paper's symbols for pitches and note values, and turns them into a score."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from notewright.models.attention.settings import AttentionDecoderSettings, AttentionFrontEndSettings
from notewright.sheets.quantise import GridNote, from_first_bar, line_of
from notewright.types import Activations, Meter, ScoreEvent, Transcription

# Pitch symbol 0 is MIDI 40 (E2). After the 40 pitches come the rest, start and end symbols.
LOWEST_PITCH, PITCHES = 40, 40
REST, PITCH_START, PITCH_END, PITCH_SYMBOLS = 40, 41, 42, 43
# Value symbol v lasts v + 1 sixteenths. After the 16 values come the start and end symbols.
LONGEST_VALUE = 16
VALUE_START, VALUE_END, VALUE_SYMBOLS = 16, 17, 18
# Marks a sixteenth on which no note or rest starts.
_NO_ONSET = -1
# A sixteenth below this share of the recording's peak (-55 dB) is a rest, whatever the network says.
_SILENCE = 10 ** (-55 / 20)
# A recording that is nowhere this periodic is taken for noise, and has no notes.
_LEAST_PERIODICITY = 0.25
# The range of sung pitches in which periodicity is sought.
_LOWEST_HZ, _HIGHEST_HZ = 70, 850
_METER_CHANGES = "beats_s", "bar_beats"


class Decoded(NamedTuple):
    """One segment's N decoded symbols, without the end symbol, and their attention weights (N, T)."""

    pitch: np.ndarray
    value: np.ndarray
    attention: np.ndarray


def in_vocabulary(event: ScoreEvent) -> bool:
    pitch_fits = event.pitch_midi is None or 0 <= event.pitch_midi - LOWEST_PITCH < PITCHES
    return pitch_fits and 1 <= event.sixteenths <= LONGEST_VALUE


def symbols_of(event: ScoreEvent) -> tuple[int, int]:
    """Return an event's pitch symbol and value symbol."""
    return REST if event.pitch_midi is None else event.pitch_midi - LOWEST_PITCH, event.sixteenths - 1


def place_symbols(
    decoded: Sequence[Decoded], sixteenths: int, front_end: AttentionFrontEndSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Put each window's pitch symbols on the sixteenths at which they start.

    Returns two arrays (windows, sixteenths + 1): timed by the summed values, and by the attention's peaks.
    """
    by_values, by_attention = np.full((2, len(decoded), sixteenths + 1), _NO_ONSET, np.int8)
    for row, (pitch, value, attention) in enumerate(decoded):
        summed = np.cumsum([0, *(value + 1)])
        by_values[row, summed.clip(0, sixteenths)] = [*pitch, REST]
        peaks = np.rint((attention.argmax(axis=1) - 1) / front_end.steps_per_sixteenth).astype(int)
        end = peaks[-1] + value[-1] + 1 if len(peaks) else 0
        by_attention[row, np.clip([*peaks, end], 0, sixteenths)] = [*pitch, REST]
    return by_values, by_attention


def meter_arrays(meter: Meter) -> Activations:
    """Store a meter as arrays, so that `decode_score` needs only the activations."""
    changes = {name: np.array(values) for name in _METER_CHANGES if (values := getattr(meter, name))}
    return changes | {"meter": np.array([meter.tempo_bpm, *meter.time_signature, meter.first_downbeat_s])}


def decode_score(activations: Activations, decoder: AttentionDecoderSettings) -> Transcription:
    """Turn the symbol that starts on each sixteenth into a score and its notes."""
    tempo_bpm, beats, unit, first_downbeat_s = activations["meter"].tolist()
    changes = {name: tuple(activations[name].tolist()) for name in _METER_CHANGES if name in activations}
    meter = Meter(tempo_bpm, (int(beats), int(unit)), first_downbeat_s, **changes)
    # The paper's training never shows the network a silent segment, so it is not asked about silence.
    symbols = np.where(activations["level"] < _SILENCE, REST, activations[f"onsets_by_{decoder.timing}"])
    # Room tone alone is scaled up to a singer's level, where the network would hear notes in it.
    if activations["periodicity"].max(initial=0) < _LEAST_PERIODICITY:
        symbols[:] = REST
    onsets = np.flatnonzero(symbols != _NO_ONSET)
    starts = activations["sixteenth"][onsets].tolist()
    lengths = np.diff(onsets, append=len(symbols)).tolist()
    grid = [
        GridNote(start, start + length, LOWEST_PITCH + symbol)
        for start, length, symbol in zip(starts, lengths, symbols[onsets].tolist(), strict=True)
        if symbol != REST
    ]
    score = line_of(*from_first_bar(grid, meter))
    return Transcription(score.notes(), score=score)


def periodicity(magnitudes: np.ndarray, front_end: AttentionFrontEndSettings) -> np.ndarray:
    """Return the highest autocorrelation at a sung period: near 0 for noise, towards 1 for a tone."""
    above_rumble = np.fft.rfftfreq(front_end.window, 1 / front_end.sample_rate) >= _LOWEST_HZ
    correlation = np.fft.irfft(magnitudes * above_rumble)
    periods = slice(front_end.sample_rate // _HIGHEST_HZ, front_end.sample_rate // _LOWEST_HZ)
    return correlation[..., periods][..., : front_end.window // 3].max(axis=-1) / (
        correlation[..., 0] + 1e-12
    )
