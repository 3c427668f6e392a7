"""Fitting, twins and scores, on arrays."""
