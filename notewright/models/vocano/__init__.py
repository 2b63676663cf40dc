"""VOCANO (Hsu and Su, 2021) finds the notes of one voice, and learns by virtual adversarial training."""

from notewright.aliases import model_classes

__getattr__ = model_classes(__name__)
