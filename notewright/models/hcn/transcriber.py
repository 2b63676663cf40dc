"""HCN on a whole recording."""

from notewright.models.singing.transcriber import SingingTranscriber


class HcnTranscriber(SingingTranscriber):
    paper = "hcn"


TRANSCRIBER = HcnTranscriber
