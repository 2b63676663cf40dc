"""NMP, the network of Basic Pitch (Bittner et al., 2022): the notes of any pitched instruments."""

from notewright.aliases import model_classes

__getattr__ = model_classes(__name__)
