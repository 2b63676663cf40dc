"""Finds soft repeats of a note, whose onsets the network plays down because it has learnt to ignore echoes.

The network still ends the first note there, goes on hearing the key, and gives it a lower level. A real echo
that comes back this way is left to the echo filter. The constants were chosen on training recordings and
rendered music, so that music without soft repeats gains about as many right notes as false ones.
"""

import numpy as np

from notewright.models.nmp.decoding.cells import around
from notewright.types import Activations

_SURE_ONSET = 0.88  # The first note's onset reaches this...
_FAINT_ONSET = 0.15  # ...and the repeat's this...
_GAP_FRAMES = range(8, 100)  # ...this many frames later, and not within the first figure of another onset.
_LEAST_DROP_DB = 3.0  # The repeat is this much softer.
_ENDED, _ENDED_FRAMES = 0.5, range(-8, 3)  # The offset map passes this value in these frames around it.
_HELD, _HELD_FRAMES = 0.5, range(2, 12)  # The note map's mean over these frames passes this value.


def soft_repeats(maps: Activations, frames: np.ndarray, pitches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the frames and pitch bins of the soft repeats that follow the given onsets, one each at most."""
    onset, order = maps["onset"], np.lexsort((frames, pitches))
    frames, pitches = frames[order], pitches[order]
    room = np.where(np.diff(pitches, append=-1) == 0, np.diff(frames, append=0), np.inf) - _GAP_FRAMES[0]
    is_sure = onset[frames, pitches] >= _SURE_ONSET
    first, pitches, room = frames[is_sure], pitches[is_sure], room[is_sure]
    following = around(onset, first, pitches, _GAP_FRAMES) * (np.array(_GAP_FRAMES) <= room[:, None])
    is_heard = following.max(axis=1) > _FAINT_ONSET
    first, pitches = first[is_heard], pitches[is_heard]
    repeats = first + _GAP_FRAMES[0] + following[is_heard].argmax(axis=1)
    nearby = np.max(
        [around(onset, repeats, pitches + step, range(-4, 5)) for step in (-1, 0, 1)], axis=(0, 2)
    )
    kept = (
        (onset[repeats, pitches] >= nearby)
        & (maps["level_db"][first, pitches] - maps["level_db"][repeats, pitches] > _LEAST_DROP_DB)
        & (around(maps["offset"], repeats, pitches, _ENDED_FRAMES).max(axis=1) > _ENDED)
        & (around(maps["note"], repeats, pitches, _HELD_FRAMES).mean(axis=1) > _HELD)
    )
    return repeats[kept], pitches[kept]
