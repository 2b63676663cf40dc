"""Music whose beats and bars are known: MIDI performances and generated bands, played on SoundFonts."""

from datamodules.generated.metrical.beat_corpora import Asap, Bands, Groove, Pop909

__all__ = ["Asap", "Bands", "Groove", "Pop909"]
