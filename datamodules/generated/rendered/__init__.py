"""Generated music or MIDI files, played on SoundFonts, recordings of single notes or synthesisers."""

from datamodules.generated.rendered.corpora import SamplerCorpus, SoundFontCorpus, SynthesiserCorpus
from datamodules.generated.rendered.drums import DrumCorpus

__all__ = ["DrumCorpus", "SamplerCorpus", "SoundFontCorpus", "SynthesiserCorpus"]
