"""Generated music or MIDI files, played on SoundFonts, recordings of single notes or synthesisers."""

from datamodules.generated.rendered.drums import DrumCorpus
from datamodules.generated.rendered.note_corpora import SamplerCorpus, SoundFontCorpus, SynthesiserCorpus

__all__ = ["DrumCorpus", "SamplerCorpus", "SoundFontCorpus", "SynthesiserCorpus"]
