"""VOCANO on a whole recording."""

from notewright.transcribers.singing import SingingTranscriber


class VocanoTranscriber(SingingTranscriber):
    paper = "vocano"


TRANSCRIBER = VocanoTranscriber
