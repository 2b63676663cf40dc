"""Corpora, augmentation and one DataModule per task."""
