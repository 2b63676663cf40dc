"""Moves a score's notes and beats to where they were played in a recording.

It goes from coarse to fine over NMP's maps: `route` finds the key and which passages of the score are played
when, `chord_times` times each chord, `passages` joins the passages, and `note_times` gives each note its own
onset and offset. `aligner` runs those steps, and `fit` judges the result.
"""
