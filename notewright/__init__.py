"""Automatic music transcription."""
