"""The structural causal model: its equations, its counterfactuals, and the predictors made from them."""
