"""Finds the lasting tempi of a piece, which a sheet marks."""

from itertools import groupby

import numpy as np

from notewright.sheets.paths import steady_path
from notewright.types import Meter

# Tempi are compared as logarithms, on a grid of this step.
_STEP = 0.01
# A bar costs its distance from the marked tempo, up to this, so that one fermata makes no mark.
_FURTHEST = 0.15
# A new mark costs this much: four bars at a quite different tempo, or ten that are 5% off.
_MARK_COST = 0.5
# In rubato it costs more: this many times the usual change from one bar to the next.
_RUBATO_COST = 20
# So many bars at the start count double, since the first mark is the tempo at which a player starts.
_OPENING_BARS = 2
# The tempo is free if the usual beat departs from its mark by more than this share.
_STRICT = 0.025


def lasting_tempi(meter: Meter) -> list[tuple[int, float]]:
    """Return each lasting tempo: its bar, counted from 0 at the first downbeat, and its quarters a minute."""
    if not meter.beats_s:
        return [(0, meter.tempo_bpm)]
    last = round(float(meter.sixteenths(meter.beats_s[-1])))
    if last < 1:
        return [(0, meter.tempo_bpm)]
    lines = np.minimum(meter.bar_lines(last - 1), last)
    logs = np.log(15 * np.diff(lines) / np.diff(meter.time_s(lines)))
    grid = np.arange(logs.min(), logs.max() + _STEP, _STEP)
    rubato = float(np.median(abs(np.diff(logs)))) if len(logs) > 2 else 0.0
    costs = np.minimum(abs(logs[:, None] - grid), _FURTHEST)
    costs[:_OPENING_BARS] *= 2
    path = steady_path(costs, _MARK_COST + _RUBATO_COST * rubato)
    sections = [list(bars) for _, bars in groupby(range(len(logs)), path.__getitem__)]
    if len(sections) == 1:
        return [(0, meter.tempo_bpm)]
    return [(bars[0], float(np.exp(np.median(logs[bars])))) for bars in sections]


def is_free(meter: Meter) -> bool:
    """Tell whether the beats stray from the lasting tempi, as in rubato."""
    if not meter.beats_s:
        return False
    bars, tempi_bpm = np.array(lasting_tempi(meter)).T
    positions = meter.sixteenths(meter.beats_s[:-1])
    starts = meter.bar_lines(int(positions[-1]) + meter.sixteenths_per_beat)[bars.astype(np.int64)]
    marked_bpm = tempi_bpm[np.searchsorted(starts[1:], positions + 0.5)]
    played_bpm = 15 * meter.sixteenths_per_beat / np.diff(meter.beats_s)
    return bool(np.median(abs(np.log(played_bpm / marked_bpm))) > _STRICT)
