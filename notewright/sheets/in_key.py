"""Settles a result's key once for all its files, and snaps its singing to that key."""

from dataclasses import replace

import numpy as np

from notewright.errors import remark
from notewright.parts import VOICE, by_part, pitched
from notewright.sheets.instruments import instrument_named
from notewright.sheets.key_finding import keys_of_notes
from notewright.sheets.keys import given_keys
from notewright.sheets.options import SheetOptions
from notewright.sheets.players import part_for
from notewright.sheets.snapping import is_sung, snapped_to_key
from notewright.types import Notes, Transcription

# Notes are a tune if no more than this many sound at once, on average.
_MOST_AT_ONCE = 1.5


def in_key(result: Transcription, options: SheetOptions, is_for_sheet: bool = False) -> Transcription:
    """Give a result the user's key, or else that of its recording or file, or else that of its notes.

    Its tune is snapped to the key if the options ask for that, and by default if it is sung and for a sheet.
    A result with neither bars nor a sheet has no key signature, so no key is sought for it.
    """
    keys = result.keys if options.key is None else given_keys(options.key)
    parts = by_part(result.notes) if options.snap_to_key or is_for_sheet else {}
    name = VOICE if VOICE in parts else ""
    tune = parts.get(name, Notes())
    is_tune = len(tune) > 0 and result.score is None and _is_a_tune(tune)
    if options.snap_to_key and not is_tune and len(result.notes):
        remark("nothing was snapped to the key, which needs one line of notes as they were sung")
    elif is_tune and (_is_singing(tune, options) if options.snap_to_key is None else options.snap_to_key):
        is_accompanied = result.keys is not None or len(parts) > 1
        if keys is None and is_accompanied:
            keys = keys_of_notes(pitched(result.notes), result.chords or ())
        parts[name], moved = snapped_to_key(tune, keys or (), is_accompanied)
        result = replace(result, notes=Notes(note for own in parts.values() for note in own))
        if moved:
            remark(f"moved {moved} of {len(tune)} notes into the key; to keep them, give --no-snap-to-key")
    if keys is None and (is_for_sheet or result.meter is not None or result.score is not None):
        keys = keys_of_notes(pitched(result.notes), result.chords or ())
    return replace(result, keys=keys)


def needs_heard_keys(result: Transcription, options: SheetOptions, has_signature: bool) -> bool:
    """Tell whether `in_key` would use the keys of the recording, which take a run of the chord model."""
    if result.keys is not None or not (has_signature or options.snap_to_key):
        return False
    if not len(notes := pitched(result.notes)):
        return False
    # Even with the key given, snapping has to know whether the singer is accompanied.
    return options.key is None or bool(options.snap_to_key) or is_sung(notes)


def _is_singing(tune: Notes, options: SheetOptions) -> bool:
    if options.instrument is None or tune.part[0] == VOICE:
        return is_sung(tune)
    return part_for(instrument_named(options.instrument)) == VOICE


def _is_a_tune(notes: Notes) -> bool:
    ended_s = np.append(-np.inf, np.maximum.accumulate(notes.offset_s)[:-1])
    sounding_s = np.maximum(notes.offset_s - np.maximum(notes.onset_s, ended_s), 0).sum()
    return bool((notes.offset_s - notes.onset_s).sum() <= _MOST_AT_ONCE * sounding_s)
