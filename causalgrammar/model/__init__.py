"""Fitting, twins, predictors and the model file, on arrays."""
