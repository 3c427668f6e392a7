"""Fits the equations and builds counterfactual twins, on arrays."""
