"""The attention paper's vocabulary: the symbols for pitches and note values."""

from notewright.types import ScoreEvent

LOWEST_PITCH, PITCHES = 40, 40
REST, PITCH_START, PITCH_END, PITCH_SYMBOLS = 40, 41, 42, 43
LONGEST_VALUE = 16
VALUE_START, VALUE_END, VALUE_SYMBOLS = 16, 17, 18


def in_vocabulary(event: ScoreEvent) -> bool:
    pitch_fits = event.pitch_midi is None or 0 <= event.pitch_midi - LOWEST_PITCH < PITCHES
    return pitch_fits and 1 <= event.sixteenths <= LONGEST_VALUE


def symbols_of(event: ScoreEvent) -> tuple[int, int]:
    return REST if event.pitch_midi is None else event.pitch_midi - LOWEST_PITCH, event.sixteenths - 1
