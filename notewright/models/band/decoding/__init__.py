"""From the band model's activations to the notes of each part that is playing."""

import numpy as np

from notewright.models.band.decoding.attribution import accompaniment_notes, voice_notes
from notewright.models.band.decoding.bass import bass_notes
from notewright.models.band.decoding.drums import drum_notes
from notewright.models.band.settings import COLUMN_CLOCK, PITCHED_PARTS, BandDecoderSettings
from notewright.parts import BASS, DRUMS, VOICE
from notewright.types import Activations, Note, Notes

# A part is playing if the network is sure of it, on average over `_STRETCH_S`, for a tenth of the recording
# or for `_ENOUGH_S` in all. A moment's likeness, such as a knock on a guitar, is then not enough.
_STRETCH_S, _ENOUGH_SHARE, _ENOUGH_S = 3.0, 0.1, 20.0


def decode_band(activations: Activations, decoder: BandDecoderSettings) -> Notes:
    """Return the notes of the wanted parts. A part that is not playing has none."""
    playing = {name for name in (VOICE, BASS, DRUMS) if is_playing(activations, name, decoder)}
    notes: list[Note] = []
    if DRUMS in playing and decoder.wants(DRUMS):
        notes += drum_notes(activations, decoder)
    if BASS in playing and decoder.wants(BASS):
        notes += bass_notes(activations, decoder)
    if VOICE in playing and "sung" in activations:
        notes += voice_notes(activations["sung"], decoder)
    if "played" in activations:
        notes += accompaniment_notes(activations["played"], playing - {DRUMS}, decoder)
    return Notes(note for note in notes if decoder.wants(note.part))


def is_playing(activations: Activations, part: str, decoder: BandDecoderSettings) -> bool:
    """Whether a part plays anywhere in the recording. False if its network was not run."""
    name, index = ("drumming", 0) if part == DRUMS else ("playing", PITCHED_PARTS.index(part))
    if name not in activations or not len(activations[name]):
        return False
    chances = activations[name][..., index].astype(np.float32).mean(axis=1)
    stretch = min(round(_STRETCH_S / COLUMN_CLOCK.frame_s), len(chances))
    threshold = decoder.singing_threshold if part == VOICE else decoder.playing_threshold
    sure = np.convolve(chances, np.full(stretch, 1 / stretch), "valid") >= threshold
    return bool(sure.mean() >= _ENOUGH_SHARE or sure.sum() * COLUMN_CLOCK.frame_s >= _ENOUGH_S)
