"""Tells from a score's name whether it is a paper's main one, its unit, and whether lower is better."""

from collections.abc import Collection

# A run's main scores are the first of these sets that it has in full. The first of a set is pictured.
_MAIN = (
    ("ner", "per", "ver"),
    ("overall_accuracy", "raw_pitch_accuracy", "voicing_false_alarm"),
    ("onset_pitch_offset", "onset", "offset"),
    ("onset_pitch", "onset_pitch_offset", "frame_accuracy"),
    ("beat_and_downbeat", "beat", "downbeat"),
    ("chord_majmin", "chord_root", "chord_sevenths"),
    ("parts", "drums", "bass"),
    ("parts",),
)
_ERRORS = ("ner", "per", "ver", "voicing_false_alarm", "conflict_ratio")
_RATE = "_per_minute"


def main_scores(names: Collection[str]) -> list[str]:
    """Choose a run's main scores from their names. An unknown paper gets its first three."""
    return list(next((main for main in _MAIN if set(main) <= set(names)), names))[:3]


def plain_name(name: str) -> str:
    """Return a score's name without the prefix that says how it was averaged."""
    return name.removeprefix("pooled_").removeprefix("segment_")


def scale(name: str) -> int:
    """Return the factor from a stored score to a reported one: fractions become percentages."""
    return 1 if name.endswith(_RATE) else 100


def is_error(name: str) -> bool:
    return plain_name(name) in _ERRORS or name.endswith(_RATE)
