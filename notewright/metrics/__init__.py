"""Scores a transcription of one recording against its reference. Scores are fractions, not percentages."""
