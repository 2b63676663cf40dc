"""Corpora that are read through mirdata: its indexes, metadata, label loaders and downloads."""
