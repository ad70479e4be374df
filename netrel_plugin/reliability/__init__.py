"""Structural reliability: the chance that a path to a source exists."""
