"""What the user says of how a sheet is to be written."""

from dataclasses import dataclass, fields
from typing import Any

from notewright.errors import unknown


@dataclass(frozen=True)
class SheetOptions:
    """The choices not left to the layout. Each field is a flag, and a keyword of `write_musicxml`."""

    title: str | None = None
    """The heading, if it is not the file's name."""

    @classmethod
    def of(cls, **given: Any) -> "SheetOptions":
        """Make the options from a caller's keywords. An unknown one is an error that names the nearest."""
        known = [field.name for field in fields(cls)]
        for name in sorted(given.keys() - known):
            raise unknown("option", name, known)
        return cls(**given)


AUTOMATIC = SheetOptions()
"""The options that leave every choice to the layout."""
