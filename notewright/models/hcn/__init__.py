"""HCN: the notes of one voice, from a hierarchy of frame states."""

from notewright.aliases import model_classes

__getattr__ = model_classes(__name__)
