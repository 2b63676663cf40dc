"""The networks that tell where a played note is written: at which place in its beat, and for which hand."""
