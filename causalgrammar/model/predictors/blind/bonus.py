"""The least costly way to reach a ratio of selection rates, for a score that sees the attributes alone.

Let m(x) be the gain from selecting a person with attributes x: the accurate score less the threshold. Let w_l(x) be
how much commoner x is in level l than among everybody, so that l's selection rate is

    rate_l = mean over people of w_l(x) selected(x).

The selection with the largest total m, among those with rate_l >= aim * rate_k for all levels l and k of an
attribute, takes whoever has m(x) + bonus(x) > 0, where

    bonus(x) = sum over l, k of lambda_lk (w_l(x) - aim w_k(x))

and the multipliers lambda >= 0 minimise the dual, mean of max(0, m + bonus). Both the step and the max are smoothed.
"""

import numpy as np

from ....data.columns import Array
from ...numerics.likelihoods import sigmoid
from .goal import Goal

# The width of the smoothed step, in the gains' units (score_moves.py).
_SMOOTHING = 0.1
# A constraint that no selection can meet would drive its multiplier up for ever.
_LARGEST_MULTIPLIER = 50.0
# The trees' rates are taken to be within this factor of the predicted ones.
_LARGEST_CORRECTION = 3.0


class Bonuses:
    def __init__(self, goal: Goal, gains: Array, densities: Array, weights: Array) -> None:
        """`densities` has a row of w_l for each level's twins, and then for its people if the goal binds them."""
        comparisons = goal.comparisons * 2 if goal.binds_people else goal.comparisons
        self._gains, self._shares = gains, weights / weights.sum()
        self._densities = densities
        self._corrections = np.ones(len(densities))
        lower, upper, start = [], [], 0
        for each in comparisons:
            pairs = ~np.eye(len(each.levels), dtype=bool) & each.may_be_best
            lower.append(start + np.nonzero(pairs)[0])
            upper.append(start + np.nonzero(pairs)[1])
            start += len(each.levels)
        self._lower, self._upper = np.concatenate(lower), np.concatenate(upper)

    def aiming_at(self, aim: float) -> Array:
        """Each row's bonus."""
        from scipy.optimize import minimize

        def bonus(multipliers: Array) -> Array:
            count = len(self._densities)
            by_level = np.bincount(self._lower, multipliers, count) - aim * np.bincount(self._upper, multipliers, count)
            return ((by_level * self._corrections)[:, None] * self._densities).sum(axis=0)

        def dual(multipliers: Array) -> tuple[float, Array]:
            bonuses = bonus(multipliers)
            rates = self._corrections * self._predicted_rates(bonuses)
            value = _SMOOTHING * (self._shares * np.logaddexp(0, (self._gains + bonuses) / _SMOOTHING)).sum()
            return value, rates[self._lower] - aim * rates[self._upper]

        bounds = [(0, _LARGEST_MULTIPLIER)] * len(self._lower)
        return bonus(minimize(dual, np.zeros(len(bounds)), jac=True, bounds=bounds, method="L-BFGS-B").x)

    def learn_from(self, bonuses: Array, measured: Array) -> None:
        """Trees follow a bonus only roughly. Scale each w_l so that it predicts the rate which they gave."""
        factors = measured / np.maximum(self._predicted_rates(bonuses), 1e-9)
        self._corrections = np.clip(factors, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION)

    def _predicted_rates(self, bonuses: Array) -> Array:
        selected = sigmoid((self._gains + bonuses) / _SMOOTHING)
        return (self._densities * (self._shares * selected)).sum(axis=1)
