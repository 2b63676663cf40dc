"""NMP's networks: the paper's, and two residual ones of our own."""
