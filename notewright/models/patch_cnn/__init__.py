"""Patch-CNN (Su, 2018): the sung f0, as HCN and VOCANO take it in their papers."""

from notewright.aliases import model_classes

__getattr__ = model_classes(__name__)
