"""The lines that tell the user which bars and keys were written."""

import math

import numpy as np

from notewright.sheets.bars import signature_of
from notewright.sheets.keys import keys_on_bar_lines, transposed_key
from notewright.sheets.tempo_marks import is_free, lasting_tempi
from notewright.types import Key, Meter, Notes

GUESSED_BARS = (
    "these bars are a guess; correct them with --tempo half or double, --time-signature and "
    "--first-downbeat, or edit the table of --format beats and give it to --beats"
)
# More changes than this are counted, not listed.
_MOST_LISTED = 3
# A note that is this little before a beat is written on it.
_EARLY_BEATS = 0.1


def describe_bars(meter: Meter, notes: Notes) -> str:
    """Describe the tempi and time signatures that were written. Bars are numbered as on the sheet."""
    beats_per_bar = meter.sixteenths_per_bar // meter.sixteenths_per_beat
    first_number = _first_number(meter, notes)
    tempi = [
        (bar + first_number, f"{bpm:.0f}" if meter.beats_s else f"{round(bpm, 1):g}")
        for bar, bpm in lasting_tempi(meter)
    ]
    lengths = np.array([*meter.bar_beats, beats_per_bar])
    signatures = [
        (
            bar + first_number,
            "{}/{}".format(*signature_of(meter, int(lengths[bar]) * meter.sixteenths_per_beat)),
        )
        for bar in np.flatnonzero(np.diff(lengths, prepend=0)).tolist()
    ]
    tempo = f"about {tempi[0][1]} BPM, changing," if is_free(meter) else f"{tempi[0][1]} BPM"
    if len(signatures) > _MOST_LISTED + 1:
        metre = "mostly in {}/{}".format(*meter.time_signature)
    else:
        metre = f"in {signatures[0][1]}"
    line = f"{tempo} {metre}, first downbeat at {max(meter.first_downbeat_s, 0):.2f} s"
    return "; ".join([line, *_changes(tempi[1:], " BPM", "tempo"), *_changes(signatures[1:], "", "metre")])


def describe_keys(keys: tuple[Key, ...], meter: Meter, notes: Notes, semitones: int) -> str:
    """Describe the keys that were found. `semitones` is the transposition of the files."""
    (_, first), *later = keys_on_bar_lines(keys, meter).items()
    numbers = (_first_number(meter, notes) + len(meter.bar_lines(line)) - 2 for line, _ in later)
    changes = [(number, str(key)) for number, (_, key) in zip(numbers, later, strict=True)]
    moved = f", transposed to {transposed_key(first, semitones)}" * bool(semitones % 12)
    return "; ".join([f"in {first}{moved}", *_changes(changes, "", "key"), "if not, give --key"])


def _first_number(meter: Meter, notes: Notes) -> int:
    """Return the number of the bar on the first downbeat. Whole bars before it count, but no pickup."""
    opening = float(meter.sixteenths(notes.onset_s[0])) / meter.sixteenths_per_beat if len(notes) else 0.0
    beats_per_bar = meter.sixteenths_per_bar // meter.sixteenths_per_beat
    return 1 + max(math.ceil(-opening - _EARLY_BEATS), 0) // beats_per_bar


def _changes(changes: list[tuple[int, str]], unit: str, kind: str) -> list[str]:
    if len(changes) > _MOST_LISTED:
        return [f"{len(changes)} changes of {kind}"]
    return [", ".join(f"{value}{unit} from bar {number}" for number, value in changes)] if changes else []
