"""Generated music or MIDI files, played on SoundFonts or on recordings of single notes."""

from datamodules.corpora.rendered.corpora import SamplerCorpus, SoundFontCorpus

__all__ = ["SamplerCorpus", "SoundFontCorpus"]
