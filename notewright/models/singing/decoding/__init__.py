"""Turns frame states and a pitch contour into sung notes."""
