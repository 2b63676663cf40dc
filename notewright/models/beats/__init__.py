"""The beat tracker: beats and downbeats."""

from notewright.aliases import model_classes

__getattr__ = model_classes(__name__)
