"""The fitted equations, in the data's own units: coefficients, mean effects, fit, and what correction moves."""
