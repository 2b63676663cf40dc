"""Turns the melody model's activations into f0, and into notes with or without its note network."""
