"""How a recording's velocities relate to its level, which depends on the microphone and the gain."""

import numpy as np

from datamodules.cache import CachedRecording
from notewright.dsp.velocity import velocity_db

# The audio's power is measured over this long after an onset.
_ATTACK_S = 0.1
# The assumed time constant with which the power of earlier notes decays.
_RINGING_S = 0.4
# At most this many onsets are measured, spread over the recording.
_MOST_NOTES = 100


def full_level_db(cached: CachedRecording) -> float | None:
    """Estimate the power of a note at velocity 127 in a recording. None if the labels have no dynamics."""
    notes = cached.labels().notes
    if notes is None or not len(notes) or not np.ptp(notes.velocity):
        return None
    powers, length = 10 ** (velocity_db(notes.velocity) / 10), round(_ATTACK_S * cached.sample_rate)
    ratios = []
    for onset_s in notes.onset_s[:: len(notes) // _MOST_NOTES + 1]:
        middle_s = onset_s + _ATTACK_S / 2
        sounding = (notes.onset_s <= middle_s) & (notes.offset_s >= onset_s)
        expected = powers[sounding] @ np.exp((notes.onset_s[sounding] - middle_s) / _RINGING_S)
        ratios.append(np.square(cached.read(round(onset_s * cached.sample_rate), length)).mean() / expected)
    return float(10 * np.log10(np.median(ratios) + 1e-12))
