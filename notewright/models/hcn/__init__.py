"""HCN (Fu and Su, 2019) finds the notes of one voice by classifying a hierarchy of frame states."""

from notewright.aliases import model_classes

__getattr__ = model_classes(__name__)
