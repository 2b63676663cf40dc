"""The attention encoder-decoder of Nishikimi et al. (2019) transcribes singing to note values."""

from notewright.aliases import model_classes

__getattr__ = model_classes(__name__)
