"""The networks of the melody model: the paper's three, and a compact one."""
