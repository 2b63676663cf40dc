"""Corpora, augmentation and one DataModule per task."""

import notewright.aliases  # noqa: F401 (it keeps this package's released import paths too)
