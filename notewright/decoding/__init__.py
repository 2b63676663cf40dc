"""Activations to notes, pitch tracks and scores, in NumPy."""
