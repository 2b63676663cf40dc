"""Transcribes a whole recording with VOCANO."""

from notewright.models.singing.transcriber import SingingTranscriber


class VocanoTranscriber(SingingTranscriber):
    paper = "vocano"
    default_rule = "vocano"


TRANSCRIBER = VocanoTranscriber
