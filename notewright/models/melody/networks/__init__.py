"""The melody model's f0 networks: the paper's three, and a compact one of our own."""
