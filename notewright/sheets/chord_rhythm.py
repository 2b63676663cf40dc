"""The written rhythm of music in several parts, whose players spread chords and bend the time within a beat.

A network gives each note's place, and each beat takes the division that holds its notes' places best.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from notewright.sheets.grid import TICKS, divisions_of
from notewright.sheets.playing import PLACES, Playing, distances
from notewright.types import Meter, Notes

NETWORK = Path(__file__).parents[1] / "weights" / "parts" / "rhythm.onnx"
_FINER_COST = 0.5


def place_chords(notes: Notes, meter: Meter) -> tuple[np.ndarray, np.ndarray]:
    """Each note's tick, and the division of its beat."""
    playing, divisions = Playing.of(notes, meter), divisions_of(meter)
    away, rows = distances(playing.start), np.arange(len(notes))
    inputs = {"features": playing.features()[None], "distances": away[None].astype(np.float32)}
    merit = _network().run(None, inputs)[0][0]
    slots = divisions[:, None] * PLACES
    holds = np.isclose(slots, np.rint(slots))
    # A note whose place is the beat itself suits every division, so it may count in either beat.
    likeliest = np.where(holds.any(axis=0), merit, -np.inf).argmax(axis=1)
    own_beat = np.floor(playing.start + away[rows, likeliest] + 1e-6)
    reach = playing.start[:, None] + away - own_beat[:, None]
    merit = np.where(np.abs(reach - 0.5) <= 0.5 + 1e-6, merit, -np.inf)
    best = np.stack([np.where(held, merit, -np.inf).argmax(axis=1) for held in holds], axis=1)
    beats, index = np.unique(own_beat, return_inverse=True)
    totals = np.tile(-_FINER_COST * np.log2(divisions), (len(beats), 1))
    np.add.at(totals, index, merit[rows[:, None], best])
    choice = totals.argmax(axis=1)[index]
    start = playing.start + away[rows, best[rows, choice]]
    return np.rint(start * meter.sixteenths_per_beat * TICKS).astype(np.int64), divisions[choice]


@cache
def _network() -> Any:
    import onnxruntime  # Slow to import, and plain MIDI never needs it.

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(NETWORK.read_bytes(), options, ["CPUExecutionProvider"])
