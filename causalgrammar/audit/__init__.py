"""Metrics, assumption checks and explanations. Returns data and prints nothing."""
