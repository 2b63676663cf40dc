"""The model `metre`: given beats, it tells whether they are the written ones, and where the bars start."""
