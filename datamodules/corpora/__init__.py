"""Corpora yield labelled recordings and know nothing of models."""
