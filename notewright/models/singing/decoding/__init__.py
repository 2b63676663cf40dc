"""From frame states and a pitch contour to sung notes."""
