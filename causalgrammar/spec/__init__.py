"""Specs: their language, their graph, and the tools for writing them. Knows no data."""
