"""Pseudo-labels: the beats and bars that an earlier tracker, the teacher, finds in unlabelled recordings."""

import numpy as np

from datamodules.cache import CachedRecording
from notewright.audio import Audio
from notewright.models.beats.decoding import places_in_bars
from notewright.models.beats.settings import CLOCK
from notewright.sheets.counting import known_beats
from notewright.transcriber import Transcriber
from notewright.types import Activations, Beats

# The teacher's beats are kept if their mean probability is at least this,
_LEAST_PROBABILITY = 0.4
# and the standard deviation of their log intervals is at most this.
_MOST_UNSTEADINESS = 0.05
# Its bars are kept if the first beat's mean downbeat probability exceeds every other beat's by this.
_LEAST_LEAD = 0.15


def pseudo_labelled_beats(teacher: Transcriber, cached: CachedRecording) -> Beats | None:
    """Return the recording's beats and bars, completed where the teacher is sure, or None if it is not.

    The teacher is run on the mix, whichever stem is trained on.
    """
    known = known_beats(cached.labels())
    if known is not None and (len(known) < 3 or known.place.any()):
        return known
    activations = teacher.activations(Audio.from_array(cached.read(stem="mix"), cached.sample_rate))
    beats = known or teacher.decode(activations, teacher.decoder).beats
    if not beats or not len(activations["beat"]):
        return None
    frames = np.minimum(CLOCK.nearest_frame(beats.time_s), len(activations["beat"]) - 1)
    unsteadiness = np.log(np.diff(beats.time_s)).std()
    if not known and (
        activations["beat"][frames].mean() < _LEAST_PROBABILITY or unsteadiness > _MOST_UNSTEADINESS
    ):
        return None
    return Beats(beats.time_s, _sure_places(activations, frames, teacher))


def _sure_places(activations: Activations, frames: np.ndarray, teacher: Transcriber) -> np.ndarray:
    """Return each beat's place in its bar, or all 0 (unknown) unless the downbeats clearly stand out."""
    downbeat, decoder = activations["downbeat"][frames], teacher.decoder
    lengths = activations["bar_length"][frames] ** decoder.bar_length_weight
    place = places_in_bars(downbeat, lengths, None, 2 * decoder.odd_bar_cost)
    first, *others = (downbeat[place == each].mean() if each in place else 0 for each in range(1, 5))
    # Bars of two are mostly halves of bars that the teacher cannot tell apart.
    return place * (first - max(others) >= _LEAST_LEAD and np.mean(place > 2) > 0.3)
