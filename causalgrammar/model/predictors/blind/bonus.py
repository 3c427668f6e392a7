"""The least costly way to reach a ratio of selection rates, for a score that sees the attributes alone.

Let m(x) be the gain from selecting a person with attributes x: the accurate score less the threshold. Let w_l(x) be
how much commoner x is in level l than among everybody, so that l's selection rate is

    rate_l = mean over people of w_l(x) selected(x).

The selection with the largest total m, among those with rate_l >= aim * rate_k for all levels l and k of an
attribute, takes whoever has m(x) + bonus(x) > 0, where

    bonus(x) = sum over l, k of lambda_lk (w_l(x) - aim w_k(x))

and the multipliers lambda >= 0 minimise the dual, mean of max(0, m + bonus). Both the step and the max are smoothed.
To hold the share selected at q, the bonus gains a constant mu of either sign, and the dual loses mu q.
"""

import numpy as np

from ....data.columns import Array
from ...numerics.likelihoods import sigmoid
from .goal import Goal

# The width of the smoothed step, in the gains' units (see `Margins`).
_SMOOTHING = 0.1
# A constraint that no selection can meet would drive its multiplier up for ever.
_LARGEST_MULTIPLIER = 50.0


class Bonuses:
    def __init__(self, goal: Goal, gains: Array, densities: Array, weights: Array) -> None:
        """`densities` has a row of w_l for each level's twins, and then for its people if the goal binds them."""
        self.rows = len(gains)
        self._gains, self._shares = gains, weights / weights.sum()
        self._densities = densities
        self._errors = np.zeros(len(densities))
        lower, upper, start = [], [], 0
        for each in goal.bound_comparisons:
            pairs = ~np.eye(len(each.levels), dtype=bool) & each.may_be_best
            lower.append(start + np.nonzero(pairs)[0])
            upper.append(start + np.nonzero(pairs)[1])
            start += len(each.levels)
        self._lower, self._upper = np.concatenate(lower), np.concatenate(upper)

    def aiming_at(self, aim: float, share: float | None) -> Array:
        """Each row's bonus. `share` is the one to select, if it is held."""
        from scipy.optimize import minimize

        offsets = np.r_[self._errors[self._lower] - aim * self._errors[self._upper], -(share or 0.0)]

        def bonus(point: Array) -> Array:
            count, multipliers, constant = len(self._densities), point[:-1], point[-1]
            by_level = np.bincount(self._lower, multipliers, count) - aim * np.bincount(self._upper, multipliers, count)
            return np.einsum("l,lr->r", by_level, self._densities) + constant

        def dual(point: Array) -> tuple[float, Array]:
            worth = (self._gains + bonus(point)) / _SMOOTHING
            selected = self._shares * sigmoid(worth)
            rates = np.einsum("lr,r->l", self._densities, selected)
            value = _SMOOTHING * (self._shares * np.logaddexp(0, worth)).sum() + (point * offsets).sum()
            return value, np.r_[rates[self._lower] - aim * rates[self._upper], selected.sum()] + offsets

        bounds = [*[(0, _LARGEST_MULTIPLIER)] * len(self._lower), (0, 0) if share is None else (None, None)]
        return bonus(minimize(dual, np.zeros(len(bounds)), jac=True, bounds=bounds, method="L-BFGS-B").x)

    def learn_from(self, bonuses: Array, measured: Array) -> None:
        """Trees follow a bonus only roughly. Expect each rate to miss its prediction again, by as much as it did.

        Scaling each w_l instead would make the misses shrink with the share selected, and so reward levelling down.
        """
        selected = self._shares * sigmoid((self._gains + bonuses) / _SMOOTHING)
        self._errors = measured - np.einsum("lr,r->l", self._densities, selected)
