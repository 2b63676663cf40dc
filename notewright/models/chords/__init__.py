"""The chords of any recording, from the whole mix."""
