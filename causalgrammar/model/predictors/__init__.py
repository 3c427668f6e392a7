"""The predictors, and the rules that turn their scores into decisions."""
