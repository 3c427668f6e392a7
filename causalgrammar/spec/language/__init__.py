"""Spec text to a typed Spec. Knows no data."""
