"""Variants of a model side by side: what each choice of corrections, graph or families does to its scores."""
