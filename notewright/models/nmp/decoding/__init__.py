"""Decodes NMP's activations into notes, bends and multipitch.

The activations are maps shaped (frames, bins): `onset`, `note` and `contour` and, from the hourglass network,
`offset` and `level_db`. `notes.decode_notes` is the entry point, and `sections` runs it in bounded memory.
"""
