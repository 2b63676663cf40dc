"""VOCANO: the notes of one voice, learnt with virtual adversarial training."""

from notewright.aliases import model_classes

__getattr__ = model_classes(__name__)
