"""What the user says of how a sheet is to be written."""

from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from notewright.errors import NotewrightError, unknown
from notewright.sheets.fretboard import Fretboard, suits_a_bass
from notewright.sheets.instruments import instrument_named
from notewright.sheets.keys import GivenKey, given_keys
from notewright.sheets.staves import Clef

CLEFS = "treble", "treble8vb", "alto", "tenor", "bass", "bass8vb"
SHORTEST_VALUES = 4, 8, 16, 32
_FURTHEST_TRANSPOSITION = 48


@dataclass(frozen=True)
class SheetOptions:
    """The choices not left to the layout. Each field is a flag, and a keyword of `write_musicxml`."""

    title: str | None = None
    """The heading, if it is not the file's name."""
    instrument: str | None = None
    """What plays the notes, by a name that `instrument_named` knows."""
    transpose: int = 0
    """Semitones by which the music is moved up."""
    clef: Clef | None = None
    """One of `CLEFS`, for the instrument's part or else the top one, which then has one staff."""
    shortest: int | None = None
    """The shortest written value, one of `SHORTEST_VALUES`: 8 is an eighth."""
    tab: bool = False
    """Whether a guitar's or a bass's notes get strings and frets, and a staff of tablature."""
    strings: str | None = None
    """The tuning of its strings, as `fretboard_of` reads it."""
    capo: int = 0
    key: GivenKey | None = None
    """The key as it was played, before any transposition, in place of the one that is found."""
    snap_to_key: bool | None = None
    """Whether a tune's notes are moved to the keys that were meant. By default, a sung one's are."""

    def __post_init__(self) -> None:
        if self.key is not None:
            given_keys(self.key)
        if self.clef is not None and self.clef not in CLEFS:
            raise unknown("clef", str(self.clef), CLEFS)
        if self.shortest is not None and self.shortest not in SHORTEST_VALUES:
            values = ", ".join(map(str, SHORTEST_VALUES))
            raise NotewrightError(f"the shortest value is one of {values}, not {self.shortest!r}")
        if not isinstance(self.transpose, Integral) or abs(self.transpose) > _FURTHEST_TRANSPOSITION:
            limits = f"from -{_FURTHEST_TRANSPOSITION} to {_FURTHEST_TRANSPOSITION}"
            raise NotewrightError(f"a transposition is whole semitones {limits}, not {self.transpose!r}")
        player = None if self.instrument is None else instrument_named(self.instrument)
        if self.restrings:
            if not self.tab and not (player and player.fretboard):
                raise NotewrightError("strings and a capo need a tab, or a guitar or bass as the instrument")
            suits_a_bass(self.strings, False)  # It raises for a tuning that neither has.
            Fretboard((), self.capo)

    @property
    def restrings(self) -> bool:
        return self.strings is not None or self.capo != 0

    @classmethod
    def of(cls, **given: Any) -> "SheetOptions":
        """Make the options from a caller's keywords. An unknown one is an error that names the nearest."""
        known = [field.name for field in fields(cls)]
        for name in sorted(given.keys() - known):
            raise unknown("option", name, known)
        return cls(**given)


AUTOMATIC = SheetOptions()
"""The options that leave every choice to the layout."""
