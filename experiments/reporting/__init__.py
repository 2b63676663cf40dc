"""Reads runs' scores, compares them, and writes them in each of a report's formats."""
