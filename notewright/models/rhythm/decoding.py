"""Chooses a division for each beat that holds its notes' likeliest places, and puts the notes on it."""

import numpy as np

from notewright.models.rhythm.features import distances
from notewright.models.rhythm.settings import PLACES, RhythmDecoderSettings
from notewright.types import Activations


def decode_starts(activations: Activations, decoder: RhythmDecoderSettings) -> tuple[np.ndarray, np.ndarray]:
    """Return each note's written start in beats, and the number of slots in its beat."""
    played, divisions, scores = activations["start"], activations["divisions"], activations["places"]
    away, rows = distances(played), np.arange(len(played))
    slots = divisions[:, None] * PLACES
    holds = np.isclose(slots, np.rint(slots))
    # A note whose place is the beat itself suits every division, so it may count in either beat.
    likeliest = np.where(holds.any(axis=0), scores, -np.inf).argmax(axis=1)
    own_beat = np.floor(played + away[rows, likeliest] + 1e-6)
    reach = played[:, None] + away - own_beat[:, None]
    scores = np.where(np.abs(reach - 0.5) <= 0.5 + 1e-6, scores, -np.inf)
    best = np.stack([np.where(held, scores, -np.inf).argmax(axis=1) for held in holds], axis=1)
    beats, index = np.unique(own_beat, return_inverse=True)
    totals = np.tile(-decoder.finer_cost * np.log2(divisions), (len(beats), 1))
    np.add.at(totals, index, scores[rows[:, None], best])
    choice = totals.argmax(axis=1)[index]
    return played + away[rows, best[rows, choice]], divisions[choice]
