"""Means, confidence intervals and tests, for every analysis."""
