"""From NMP's activations to notes, bends, multipitch and the recording's tuning."""
