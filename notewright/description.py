"""The versioned self-description that checkpoints and exported ONNX files carry."""

from pathlib import Path
from typing import Any

from notewright.errors import NotewrightError

KEY = "notewright"
FORMAT_VERSION = 1
_RETIRED_DECODER_SETTINGS = {
    "bars": {"triple_lead", "uneven_lead", "repetition_weight", "tracker_length_weight"}
}
"""By model: settings that older files state, for steps of the decoder that a network has since taken over."""


def stamped(description: dict[str, Any]) -> dict[str, Any]:
    """Return the description with the format version that this release writes."""
    return {"format_version": FORMAT_VERSION, **description}


def checked(description: Any, source: Path | str) -> dict[str, Any]:
    """Return the description in today's format, or refuse a newer one. Migrations belong here."""
    if not isinstance(description, dict) or not isinstance(description.get("format_version"), int):
        raise NotewrightError(f"{source}: not a Notewright model")
    if description["format_version"] > FORMAT_VERSION:
        raise NotewrightError(
            f"{source}: saved in format {description['format_version']}, but this release reads up to "
            f"format {FORMAT_VERSION}; upgrade Notewright"
        )
    if isinstance(decoder := description.get("decoder"), dict):
        retired = _RETIRED_DECODER_SETTINGS.get(str(description.get("paper")), ())
        return description | {
            "decoder": {name: value for name, value in decoder.items() if name not in retired}
        }
    return description
