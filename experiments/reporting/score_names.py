"""What a score's name tells: whether it is a paper's main one, its unit, and which way is better."""

from collections.abc import Collection

# A run's are the first of these of which it has all. Each begins with the one that is pictured.
_MAIN = (
    ("ner", "per", "ver"),
    ("overall_accuracy", "raw_pitch_accuracy", "voicing_false_alarm"),
    ("onset_pitch_offset", "onset", "offset"),
    ("onset_pitch", "onset_pitch_offset", "frame_accuracy"),
    ("beat_and_downbeat", "beat", "downbeat"),
)
_ERRORS = ("ner", "per", "ver", "voicing_false_alarm", "conflict_ratio")
_RATE = "_per_minute"


def main_scores(names: Collection[str]) -> list[str]:
    """Of a paper that is not known here, its first three."""
    return list(next((main for main in _MAIN if set(main) <= set(names)), names))[:3]


def plain_name(name: str) -> str:
    """Without the way of averaging that some papers' own tables use."""
    return name.removeprefix("pooled_").removeprefix("segment_")


def scale(name: str) -> int:
    """Runs store fractions, and a report shows percentages."""
    return 1 if name.endswith(_RATE) else 100


def is_error(name: str) -> bool:
    return plain_name(name) in _ERRORS or name.endswith(_RATE)
