"""The lines that tell the user what a model decided about a recording, and how to overrule it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from notewright.dsp.tuning import STANDARD_HZ, tuning_semitones
from notewright.models.nmp.decoding.echoes import describe_echoes
from notewright.types import Transcription

# A tuning is mentioned only if it lies further than this from 440 Hz, and a change only if it is larger.
_NOTABLE_CENTS = 15
_AMBIGUOUS_CENTS = 38  # From here on, the tuning a semitone away is about as likely, so it is named too.


def model_remarks(result: Transcription, decoder: Any) -> Iterator[str]:
    """Yield a line about the tuning, unless it was given, and one about the notes left out as echoes."""
    if getattr(decoder, "tuning_hz", None) is None and (line := _describe_tuning(result)):
        yield line
    if result.dropped_echoes:
        yield describe_echoes(result.dropped_echoes, "--keep-echoes")


def _describe_tuning(result: Transcription) -> str | None:
    notes, usual_hz = result.notes, result.tuning_hz or STANDARD_HZ
    cents = 1200 * np.log2(notes.tuning_hz / STANDARD_HZ)
    if len(notes) and np.ptp(cents) > _NOTABLE_CENTS and np.abs(cents).max() > _NOTABLE_CENTS:
        furthest = int(np.abs(cents - cents[0]).argmax())
        minutes, seconds = divmod(int(notes.onset_s[furthest]), 60)
        return (
            f"the tuning moves from A = {notes.tuning_hz[0]:.0f} Hz to {notes.tuning_hz[furthest]:.0f} Hz by "
            f"{minutes}:{seconds:02d}, and the keys follow it; for one tuning, give --tuning HZ"
        )
    if abs(usual_cents := 100 * tuning_semitones(usual_hz)) > _NOTABLE_CENTS:
        found = f"tuned to A = {usual_hz:.0f} Hz ({usual_cents:+.0f} cents)"
        if abs(usual_cents) < _AMBIGUOUS_CENTS:
            return f"{found}; if not, give --tuning HZ"
        side, other_hz = (
            ("high", usual_hz * 2 ** (1 / 12)) if usual_cents < 0 else ("low", usual_hz / 2 ** (1 / 12))
        )
        return f"{found}; if the keys are a semitone too {side}, give --tuning {other_hz:.1f}"
    return None
