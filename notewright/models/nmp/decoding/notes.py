"""From NMP's maps to notes."""

from dataclasses import replace
from itertools import compress

import numpy as np

from notewright.dsp.velocity import velocities
from notewright.models.nmp.decoding import offset_spans, paper_spans
from notewright.models.nmp.decoding.bends import coarse_bends, fine_pitch
from notewright.models.nmp.decoding.echoes import are_echoes
from notewright.models.nmp.decoding.paper_spans import Span
from notewright.models.nmp.settings import CLOCK, IN_TUNE_BIN, LOWEST_MIDI, NmpDecoderSettings
from notewright.types import Activations, Note, Notes


def decode_notes(activations: Activations, decoder: NmpDecoderSettings) -> Notes:
    spans = note_spans(activations, decoder)
    return finished(span_notes(activations, spans, decoder), span_levels_db(activations, spans), decoder)


def note_spans(activations: Activations, decoder: NmpDecoderSettings) -> list[Span]:
    if "offset" in activations:
        return offset_spans.find_spans(activations, decoder)
    return paper_spans.find_spans(activations["note"], activations["onset"], decoder)


def span_notes(activations: Activations, spans: list[Span], decoder: NmpDecoderSettings) -> list[Note]:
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
        notes.append(Note(time_s[start], time_s[end], pitch, max(1, round(127 * amplitude)), bends))
    return notes


def span_levels_db(activations: Activations, spans: list[Span]) -> list[float]:
    """None at all from a network that gives no levels."""
    levels = activations.get("level_db")
    return [] if levels is None else [float(levels[start, pitch_bin]) for start, _, pitch_bin in spans]


def finished(notes: list[Note], levels_db: list[float], decoder: NmpDecoderSettings) -> Notes:
    """What needs all the recording's notes: echoes go, and levels become velocities."""
    if not levels_db:
        return Notes(notes)
    levels = np.array(levels_db)
    played = ~are_echoes(notes, levels) if decoder.drop_echoes else np.ones(len(notes), bool)
    pairs = zip(compress(notes, played), velocities(levels[played]).tolist(), strict=True)
    return Notes(replace(note, velocity=velocity) for note, velocity in pairs)


def released_frame_times(count: int) -> np.ndarray:
    frames = np.arange(count)
    return CLOCK.time_s(frames) - 0.010326077 * (frames // 172)
