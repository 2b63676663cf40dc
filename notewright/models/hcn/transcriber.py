"""Transcribes a whole recording with HCN."""

from notewright.models.singing.transcriber import SingingTranscriber


class HcnTranscriber(SingingTranscriber):
    paper = "hcn"
    default_rule = "hcn"


TRANSCRIBER = HcnTranscriber
