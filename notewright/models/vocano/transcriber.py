"""VOCANO on a whole recording."""

from notewright.models.singing.transcriber import SingingTranscriber


class VocanoTranscriber(SingingTranscriber):
    paper = "vocano"


TRANSCRIBER = VocanoTranscriber
