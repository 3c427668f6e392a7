"""`blind`: a predictor that reads no sensitive attribute, and the search that finds it."""
