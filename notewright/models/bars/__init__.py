"""Bars from the notes: a network over chords, and a decoder that joins it with the beat tracker."""
