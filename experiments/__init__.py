"""The runner, sweeps and reports."""
