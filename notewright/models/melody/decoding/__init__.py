"""From the melody model's activations to f0, and to notes with or without its note network."""
