"""Melody extraction on z-CFP (Shao et al., 2023) finds the f0 and the notes of a song's lead voice."""

from notewright.aliases import model_classes

__getattr__ = model_classes(__name__)
