"""Generated music or MIDI files, played on SoundFonts, recordings of single notes or synthesisers."""

from datamodules.corpora.rendered.corpora import SamplerCorpus, SoundFontCorpus, SynthesiserCorpus
from datamodules.corpora.rendered.drums import DrumCorpus

__all__ = ["DrumCorpus", "SamplerCorpus", "SoundFontCorpus", "SynthesiserCorpus"]
