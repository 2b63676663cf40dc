"""Corpora yield labelled recordings and know nothing of models. A lab's own corpus builds on these names."""

from datamodules.corpora.base import Corpus, FileRecording, Recording, Split, split_by_group

__all__ = ["Corpus", "FileRecording", "Recording", "Split", "split_by_group"]
