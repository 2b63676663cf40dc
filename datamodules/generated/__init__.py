"""Corpora that are made from a seed: composing, the synthetic singer, and the renderers."""
