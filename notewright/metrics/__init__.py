"""Scores of one recording, as fractions."""
