"""A recording's tuning, from the notes in NMP's maps."""

import numpy as np

from notewright.decoding.bends import off_key
from notewright.decoding.nmp import note_spans
from notewright.decoding.nmp_settings import NmpDecoder
from notewright.decoding.tuning import tuning_hz, tuning_of
from notewright.types import Activations

_FEWEST_NOTES, _FEWEST_KEYS = 5, 3
_LONGEST_FRAMES = 40  # One held note must not outvote the rest.
# An unaccompanied singer's notes scatter more than this, and have no common tuning to remove.
_LEAST_AGREEMENT = 0.75
_NEGLIGIBLE_SEMITONES = 0.08


def estimated_tuning_hz(maps: Activations, decoder: NmpDecoder) -> float | None:
    """None if the notes are in tune, too few, or do not agree."""
    spans = note_spans(maps, decoder)
    if "contour" not in maps or len(spans) < _FEWEST_NOTES or len({key for *_, key in spans}) < _FEWEST_KEYS:
        return None
    deviations = [off_key(maps["contour"][start:end], key)[0] for start, end, key in spans]
    lengths = [min(end - start, _LONGEST_FRAMES) for start, end, _ in spans]
    semitones, agreement = tuning_of(np.array(deviations), np.array(lengths))
    is_off = agreement >= _LEAST_AGREEMENT and abs(semitones) > _NEGLIGIBLE_SEMITONES
    return round(tuning_hz(semitones), 1) if is_off else None
