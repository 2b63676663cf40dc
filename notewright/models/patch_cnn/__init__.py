"""Patch-CNN (Su, 2018) tracks the sung f0. The HCN and VOCANO papers take their notes' pitches from it."""

from notewright.aliases import model_classes

__getattr__ = model_classes(__name__)
