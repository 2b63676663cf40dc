"""HCN on a whole recording."""

from notewright.transcribers.singing import SingingTranscriber


class HcnTranscriber(SingingTranscriber):
    paper = "hcn"


TRANSCRIBER = HcnTranscriber
