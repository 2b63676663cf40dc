"""Each paper on a whole recording, without torch: its settings, chunking and decoding."""
