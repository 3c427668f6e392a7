"""From scores to decisions: rules, the predictors made for them, and explanations."""
