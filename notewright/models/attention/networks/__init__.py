"""The attention paper's encoder-decoder, and an optional stem of our own."""
