"""Bands with every part and chord labelled: MIDI arrangements and generated pieces, played and mixed."""

from datamodules.generated.band.band_corpora import Arrangements, Compositions

__all__ = ["Arrangements", "Compositions"]
