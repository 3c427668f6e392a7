"""Measures a fitted model: accuracy, fairness, and the split of its gaps."""
