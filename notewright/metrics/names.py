"""Names the scores for tables, without importing mir_eval."""

RATIOS = ("precision", "recall")

_F1 = {
    "onset": "onset",
    "onset_pitch": "+pitch",
    "onset_pitch_offset": "+offset",
    "onset_pitch_velocity": "+pitch+vel",
    "onset_pitch_offset_velocity": "+offset+vel",
}
NOTE_RATIOS = {
    f"{name}_{ratio}": f"{short} {ratio[0].upper()}"
    for name, short in (_F1 | {"frame": "frame"}).items()
    for ratio in RATIOS
}
"""The precision and the recall behind each F1 of notes."""

SHORT_NAMES = {
    **_F1,
    "frame_f1": "frame",
    **NOTE_RATIOS,
    "voicing_recall": "VR",
    "voicing_false_alarm": "VFA",
    "raw_pitch_accuracy": "RPA",
    "raw_chroma_accuracy": "RCA",
    "overall_accuracy": "OA",
    "accompaniment": "accomp.",
    "chord_root": "root",
    "chord_majmin": "majmin",
    "chord_sevenths": "sevenths",
    "ner": "NER",
    "per": "PER",
    "ver": "VER",
}
"""Headings for the scores whose keys are too long or too obscure to serve as one."""


def short_name(name: str) -> str:
    """Return the heading of a score's column."""
    return SHORT_NAMES.get(name, name)
