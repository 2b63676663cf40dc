"""Decodes NMP's maps into notes: finds their spans, then gives each a pitch, bends and a velocity."""

from dataclasses import replace
from itertools import compress

import numpy as np

from notewright.dsp.velocity import velocities
from notewright.models.nmp.decoding import offset_spans, paper_spans
from notewright.models.nmp.decoding.bends import coarse_bends, fine_pitch
from notewright.models.nmp.decoding.echoes import are_echoes
from notewright.models.nmp.decoding.paper_spans import Span
from notewright.models.nmp.settings import CLOCK, IN_TUNE_BIN, LOWEST_MIDI, NmpDecoderSettings
from notewright.types import STANDARD_HZ, Activations, Note, Notes, Transcription

OnsetValues = tuple[float, float]
"""A note's level in dB, and the delay effect's delay in seconds (0 for none), both at its first frame."""


def decode_notes(activations: Activations, decoder: NmpDecoderSettings) -> Transcription:
    """Decode the notes of a whole recording's maps."""
    spans = note_spans(activations, decoder)
    return finish_notes(
        notes_of_spans(activations, spans, decoder), onset_values(activations, spans), decoder
    )


def note_spans(activations: Activations, decoder: NmpDecoderSettings) -> list[Span]:
    """Find where notes start and end: with the offset map if there is one, and else as the paper does."""
    if "offset" in activations:
        return offset_spans.find_spans(activations, decoder)
    return paper_spans.find_spans(activations["note"], activations["onset"], decoder)


def notes_of_spans(activations: Activations, spans: list[Span], decoder: NmpDecoderSettings) -> list[Note]:
    """Make a note of each span. Its velocity is the paper's: the mean of the note map, scaled to 127."""
    note_map, contour = activations["note"], activations.get("contour")
    time_s = released_frame_times(len(note_map)) if decoder.released_quirks else activations["time_s"]
    notes = []
    for start, end, pitch_bin in spans:
        if decoder.release_ratio:
            end = start + paper_spans.held_frames(note_map[start:end, pitch_bin], decoder.release_ratio)
        pitch: float = LOWEST_MIDI + pitch_bin
        bends: tuple[float, ...] = ()
        if contour is not None and decoder.fine_pitch:
            pitch, bends = fine_pitch(contour[start:end], pitch_bin)
        elif contour is not None:
            bends = coarse_bends(contour[start:end], pitch_bin, 0 if decoder.released_quirks else IN_TUNE_BIN)
        amplitude = float(note_map[start:end, pitch_bin].sum()) / (end - start)
        velocity = max(1, round(127 * amplitude))
        tuning_hz = float(activations["tuning_hz"][start]) if "tuning_hz" in activations else STANDARD_HZ
        notes.append(Note(time_s[start], time_s[end], pitch, velocity, bends, tuning_hz=tuning_hz))
    return notes


def onset_values(activations: Activations, spans: list[Span]) -> list[OnsetValues]:
    """Return what `finish_notes` needs of each span. The list is empty if the network gives no levels."""
    if (levels := activations.get("level_db")) is None:
        return []
    delays_s = activations.get("echo_delay_s", np.zeros(len(levels)))
    return [(float(levels[start, pitch_bin]), float(delays_s[start])) for start, _, pitch_bin in spans]


def finish_notes(notes: list[Note], values: list[OnsetValues], decoder: NmpDecoderSettings) -> Transcription:
    """Drop echoes and turn levels into velocities. Both steps need all the notes of the recording."""
    if not values:
        return Transcription(Notes(notes))
    levels, delays_s = np.transpose(values)
    played = ~are_echoes(notes, levels, delays_s) if decoder.drop_echoes else np.ones(len(notes), bool)
    pairs = zip(compress(notes, played), velocities(levels[played]).tolist(), strict=True)
    kept = Notes(replace(note, velocity=velocity) for note, velocity in pairs)
    return Transcription(kept, dropped_echoes=len(notes) - len(kept))


def released_frame_times(count: int) -> np.ndarray:
    """Return the frame times that Basic Pitch's code uses, which step back 10 ms every 172 frames."""
    frames = np.arange(count)
    return CLOCK.time_s(frames) - 0.010326077 * (frames // 172)
