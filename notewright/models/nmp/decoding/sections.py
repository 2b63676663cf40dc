"""Decodes NMP's maps as they arrive, so that an hour takes no more memory than a few minutes."""

from collections.abc import Iterable

from notewright.chunking import joined
from notewright.models.nmp.decoding.notes import (
    OnsetValues,
    decode_notes,
    finish_notes,
    note_spans,
    notes_of_spans,
    onset_values,
)
from notewright.models.nmp.settings import NmpDecoderSettings
from notewright.types import Activations, Note, Transcription

_SECTION_FRAMES = 4096  # The decoder runs whenever this many new frames (48 s) have arrived.
# The context that is kept on each side of a cut. It must exceed the furthest that the decoder looks.
_MARGIN_FRAMES = 256


def decode_in_sections(pieces: Iterable[Activations], decoder: NmpDecoderSettings) -> Transcription:
    """Return what `decode_notes` would for the joined pieces, while holding only a section of them.

    A note depends on the notes that start during it, but on no earlier one. So those that have ended are
    final, and only the maps from the first unfinished note onwards need to be kept.
    """
    if decoder.melodia_trick or decoder.infer_onsets or decoder.released_quirks:
        return decode_notes(joined(pieces), decoder)  # These look at the whole recording.
    margin = _MARGIN_FRAMES + decoder.gap_frames + decoder.onset_spacing_frames + decoder.shortest_frames
    notes: list[Note] = []
    at_onsets: list[OnsetValues] = []
    waiting: list[Activations] = []
    first = arrived = 0
    for piece in pieces:
        waiting.append(piece)
        arrived += len(piece["note"])
        if arrived < _SECTION_FRAMES:
            continue
        maps = joined(waiting)
        spans = [span for span in note_spans(maps, decoder) if span[0] >= first]
        settled = max(len(maps["note"]) - margin, first)
        cut = min([settled, *(start for start, end, _ in spans if end > settled)])
        final = [span for span in spans if span[0] < cut]
        notes += notes_of_spans(maps, final, decoder)
        at_onsets += onset_values(maps, final)
        first, arrived = min(cut, margin), 0
        waiting = [{name: values[cut - first :].copy() for name, values in maps.items()}]
    maps = joined(waiting)
    spans = [span for span in note_spans(maps, decoder) if span[0] >= first]
    return finish_notes(
        notes + notes_of_spans(maps, spans, decoder), at_onsets + onset_values(maps, spans), decoder
    )
