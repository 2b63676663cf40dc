"""From the drum network's outputs to hits."""

from collections.abc import Iterator

import numpy as np

from notewright.models.band.decoding.frames import by_frame, peaks, times_s
from notewright.models.band.decoding.repetition import with_repeats
from notewright.models.band.settings import DRUM_KEYS, BandDecoderSettings
from notewright.parts import DRUMS, HIT_S, KIT
from notewright.types import Activations, Note

# For each drum, how many frames a peak must top on each side. Snares and toms are played in flams.
_REACH_FRAMES = 3, 2, 3, 2, 3
_HI_HAT, _CYMBALS = list(KIT).index("hi-hat"), list(KIT).index("cymbals")
_RIVALS = {_HI_HAT: _CYMBALS, _CYMBALS: _HI_HAT}


def drum_notes(activations: Activations, decoder: BandDecoderSettings) -> Iterator[Note]:
    """Give a note for each peak. It ends before the same drum is hit again."""
    hit, variant, velocity = (by_frame(activations, name) for name in ("hit", "variant", "velocity"))
    hit = with_repeats(hit, decoder.repeat_weight)
    thresholds = (
        decoder.kick_threshold,
        decoder.snare_threshold,
        decoder.hi_hat_threshold,
        decoder.tom_threshold,
        decoder.cymbal_threshold,
    )
    for drum, (keys, threshold) in enumerate(zip(DRUM_KEYS, thresholds, strict=True)):
        frames, positions = peaks(hit[:, drum], threshold, _REACH_FRAMES[drum])
        if drum in _RIVALS:
            near = np.clip(frames[:, None] + np.arange(-2, 3), 0, len(hit) - 1)
            weight = decoder.hi_hat_weight if drum == _CYMBALS else 1 / decoder.hi_hat_weight
            rival = weight * hit[near, _RIVALS[drum]].max(axis=1)
            kept = hit[frames, drum] >= np.minimum(rival, decoder.rival_threshold)
            frames, positions = frames[kept], positions[kept]
        onsets_s = times_s(activations, "hit", positions).tolist()
        for frame, onset_s, next_s in zip(frames, onsets_s, [*onsets_s[1:], float("inf")], strict=False):
            key, level = (
                keys[int(variant[frame, drum] > 0.5)],
                max(round(127 * float(velocity[frame, drum])), 1),
            )
            yield Note(onset_s, min(onset_s + HIT_S, next_s), float(key), level, part=DRUMS)
