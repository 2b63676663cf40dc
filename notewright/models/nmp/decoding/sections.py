"""NMP's decoder on maps as they arrive, so that an hour takes no more memory than a few minutes."""

from collections.abc import Iterable

from notewright.chunking import joined
from notewright.models.nmp.decoding.notes import (
    decode_notes,
    finished,
    note_spans,
    span_levels_db,
    span_notes,
)
from notewright.models.nmp.settings import NmpDecoderSettings
from notewright.types import Activations, Note, Notes

_SECTION_FRAMES = 4096
_MARGIN_FRAMES = 256


def decode_in_sections(pieces: Iterable[Activations], decoder: NmpDecoderSettings) -> Notes:
    """A note depends on the notes that start during it, but on no earlier one. So those that have ended are
    final, and only the maps from the first unfinished note onwards need to be kept."""
    if decoder.melodia_trick or decoder.infer_onsets or decoder.released_quirks:
        return decode_notes(joined(pieces), decoder)  # These look at the whole recording.
    margin = _MARGIN_FRAMES + decoder.gap_frames + decoder.onset_spacing_frames + decoder.shortest_frames
    notes: list[Note] = []
    levels_db: list[float] = []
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
        notes += span_notes(maps, final, decoder)
        levels_db += span_levels_db(maps, final)
        first, arrived = min(cut, margin), 0
        waiting = [{name: values[cut - first :].copy() for name, values in maps.items()}]
    maps = joined(waiting)
    spans = [span for span in note_spans(maps, decoder) if span[0] >= first]
    return finished(
        notes + span_notes(maps, spans, decoder), levels_db + span_levels_db(maps, spans), decoder
    )
