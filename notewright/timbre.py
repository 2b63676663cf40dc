"""Tells a guitar from a keyboard by its sound. Their notes can be the same, but their sheets differ."""

import numpy as np

from notewright import settings
from notewright.audio import Audio
from notewright.engines.loading import load_transcriber
from notewright.parts import GUITAR, KEYS, OTHER
from notewright.sheets.divisions import is_line
from notewright.types import Notes

# Music that goes below this MIDI pitch is not a guitar's, even tuned down, and gets two staves anyway.
_LOWEST_GUITAR_PITCH = 38
# The model `band` hears this many seconds from the first note, and must give this share of them to one part.
_EXCERPT_S, _LEAST_SHARE = 15, 0.85


def heard_part(notes: Notes, audio: Audio, device: str = "cpu", threads: int | None = None) -> str | None:
    """Return the part `guitar` or `keys` if the notes leave the staves in doubt and the sound does not."""
    if any(notes.part) or is_line(notes) or np.percentile(notes.pitch_midi, 2) < _LOWEST_GUITAR_PITCH:
        return None
    model, start_s = load_transcriber("band", device, threads), max(float(notes.onset_s[0]) - 0.5, 0)
    model.decoder = settings.updated(model.decoder, {"parts": (GUITAR, KEYS, OTHER)})
    parts = model.transcribe(audio.between(start_s, start_s + _EXCERPT_S)).notes.part
    return next((part for part in (GUITAR, KEYS) if np.sum(parts == part) > _LEAST_SHARE * len(parts)), None)
