"""Scores as the attention paper does: on segments that are cut at true note boundaries and decoded alone."""

from collections.abc import Sequence

import numpy as np

from notewright.audio import Audio
from notewright.metrics.symbols import error_rates, pooled
from notewright.models.attention.decoding import LOWEST_PITCH, REST, Decoded
from notewright.models.attention.model import AttentionModel
from notewright.types import Meter, ScoreEvent

SEGMENT_PREFIX = "segment_"
_SEGMENTS_PER_BATCH = 20


def segment_rates(
    model: AttentionModel, audio: Audio, meter: Meter, segments: Sequence[tuple[int, Sequence[ScoreEvent]]]
) -> dict[str, float]:
    """Return NER, PER and VER over a recording's segments, each given by its first sixteenth and events."""
    if not segments:
        return {}
    frames = model.front_end_settings.frames_per_sixteenth
    spans = [
        slice(start * frames, (start + sum(event.sixteenths for event in events)) * frames)
        for start, events in segments
    ]
    song = np.concatenate(list(model.magnitudes(audio, meter)))
    song = np.pad(song, ((0, max(0, max(span.stop for span in spans) - len(song))), (0, 0)))
    estimates = [
        _events(decoded)
        for first in range(0, len(spans), _SEGMENTS_PER_BATCH)
        for decoded in model.greedy([song[span] for span in spans[first : first + _SEGMENTS_PER_BATCH]])
    ]
    rows = [error_rates(events, found) for (_, events), found in zip(segments, estimates, strict=True)]
    rates = pooled(rows) | {"events": sum(row["events"] for row in rows)}
    return {SEGMENT_PREFIX + name: value for name, value in rates.items()}


def _events(decoded: Decoded) -> list[ScoreEvent]:
    return [
        ScoreEvent(None if pitch == REST else LOWEST_PITCH + pitch, value + 1)
        for pitch, value in zip(decoded.pitch.tolist(), decoded.value.tolist(), strict=True)
    ]
