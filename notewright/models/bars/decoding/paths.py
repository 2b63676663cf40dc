"""A plain Viterbi search, and two look-ups that the decoder's parts share."""

from collections.abc import Callable

import numpy as np


def best_states(gains: np.ndarray, costs_at: Callable[[int], np.ndarray]) -> np.ndarray:
    """Run a Viterbi search over gains (steps, states). `costs_at(step)[to, from]` is a transition's cost."""
    total, rows = np.zeros(gains.shape[1]), np.arange(gains.shape[1])
    earlier = np.zeros(gains.shape, np.uint8)
    for step, gain in enumerate(gains):
        options = total - costs_at(step)
        earlier[step] = best = options.argmax(axis=1)
        total = options[rows, best] + gain
    states = [total.argmax()]
    for row in earlier[:0:-1]:
        states.append(row[states[-1]])
    return np.array(states[::-1], np.int64)


def counting_costs(
    length: np.ndarray, place: np.ndarray, odd_bar_cost: float, metre_cost: float
) -> np.ndarray:
    """Return the costs [to, from] between states that are each a bar's length and a place in it."""
    follows = np.where(place[:, None] == place % length + 1, 0, odd_bar_cost)
    at_bar_line = (place[:, None] == 1) & (place == length)
    return np.where(length[:, None] == length, follows, metre_cost + odd_bar_cost * ~at_bar_line)


def nearest(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Return the index of the nearest of the rising values `known` to each of `wanted`."""
    return np.searchsorted((known[1:] + known[:-1]) / 2, wanted)


def resampling(known_s: np.ndarray, wanted_s: np.ndarray) -> np.ndarray:
    """Return the matrix that interpolates values at the periods `known_s` to the periods `wanted_s`."""
    return np.stack([np.interp(np.log(wanted_s), np.log(known_s), row) for row in np.eye(len(known_s))])
