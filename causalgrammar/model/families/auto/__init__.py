"""`auto`: an outcome whose curves and interactions are chosen from the data."""
