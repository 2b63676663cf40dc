"""Plain modules that return logits."""
