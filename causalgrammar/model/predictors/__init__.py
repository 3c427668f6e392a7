"""The predictors, and the rules that turn their scores into decisions."""

from ..._old_pickles import old_name

# Pickles of the first release look for this name here. Today's class is in scorer.py.
Scorer = old_name("model.predictors", "Scorer")
