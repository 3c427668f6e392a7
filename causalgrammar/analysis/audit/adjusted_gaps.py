"""adjusted(W) = mean over L's rows of E[Y | A, W] - mean of Y over L's rows, estimated doubly robustly.

With g a regression of Y on W in the advantaged level A, and a weights that make A's rows resemble the level L's,

    adjusted(W) = mean over L of (g - Y) + sum over A of a (Y - g)

which is right if either g or a is (Chernozhukov and others, 2018).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ...data.columns import Array
from .cross_fitting import CrossFit, Membership, cross_fit
from .input_basis import InputBasis
from .smooth_fit import Target, refitted

# No row of A counts for more than this many of L, as when a propensity is cut at 0.99.
MOST_ODDS = 99.0


@dataclass(frozen=True)
class AdjustedGap:
    value: float
    influence: Array  # each row's share of the error: the variance is the sum of the squares
    doubt: float = 0.0  # more variance, from the differences between the levels that the weights leave

    def __sub__(self, other: "AdjustedGap") -> "AdjustedGap":
        return AdjustedGap(self.value - other.value, self.influence - other.influence, self.doubt + other.doubt)


def doubly_robust(outcome: Array, predicted: Array, level_weights: Array, stand_in_weights: Array) -> AdjustedGap:
    """The formula above. `level_weights` are 0 outside L and add up to 1; `stand_in_weights` are 0 outside A."""
    left = outcome - predicted
    in_level, in_advantaged = level_weights @ left, stand_in_weights @ left
    influence = stand_in_weights * (left - in_advantaged) - level_weights * (left - in_level)
    return AdjustedGap(float(in_advantaged - in_level), influence)


@dataclass(frozen=True)
class Adjustment:
    """One level against the advantaged one, for one set of columns."""

    estimate: AdjustedGap
    predicted: Array  # E[Y | A, W] for every row
    stand_in_weights: Array
    propensity: CrossFit | None  # the log-odds of L, for the rows of L and A; None if there are no columns


def unadjusted(target: Target, level_weights: Array, advantaged_weights: Array) -> Adjustment:
    predicted = np.full(len(target.values), advantaged_weights @ target.values)
    estimate = doubly_robust(target.values, predicted, level_weights, advantaged_weights)
    return Adjustment(estimate, predicted, advantaged_weights, None)


def shares(target: Target, rows: Array) -> Array:
    """Weights that take the mean over some rows."""
    return rows * target.weights / target.weights[rows].sum()


class Adjuster:
    """Holds the outcome's regression on one set of columns, which serves every level of an attribute."""

    def __init__(self, basis: InputBasis, target: Target, membership: Membership, seed: int) -> None:
        self.basis, self.target, self.membership, self._seed = basis, target, membership, seed
        self.outcome = cross_fit(basis, target, seed, membership)
        self._advantaged = membership.codes == membership.advantaged
        self._slopes = target.slope(self.outcome.as_advantaged)
        self._penalties = self.outcome.smooth.penalties[: basis.width]
        self._gram = basis.take(self._advantaged).gram((target.weights * self._slopes)[self._advantaged])
        self._factor = cho_factor(self._gram + np.diag(self._penalties), check_finite=False)

    def adjust(self, level: int) -> Adjustment:
        in_level = self.membership.codes == level
        pair = in_level | self._advantaged
        is_level = Target(in_level[pair].astype(float), self.target.weights[pair], binary=True)
        propensity = cross_fit(self.basis.take(pair), is_level, self._seed)
        odds = np.zeros(len(pair))
        odds[pair] = np.exp(np.minimum(propensity.own, np.log(MOST_ODDS)))
        rough = self._advantaged * self.target.weights * odds
        level_weights = shares(self.target, in_level)
        weights, doubt = self._balanced(rough / rough.sum(), level_weights)
        predicted = self.target.mean(self.outcome.as_advantaged)
        found = doubly_robust(self.target.values, predicted, level_weights, weights)
        return Adjustment(AdjustedGap(found.value, found.influence, doubt), predicted, weights, propensity)

    def input_differences(self, names: Sequence[str], weights: Array, other_weights: Array) -> Array:
        """What each input adds to A's expected outcome under one weighting of the rows, over another.

        This is Oaxaca and Blinder's split, on the ridge's terms as A's rows alone would have them.
        """
        smooth, width = self.outcome.smooth, self.basis.width
        start = replace(smooth, coefficients=smooth.coefficients[:width], penalties=self._penalties)
        own_rows = self.basis.take(self._advantaged), self.target.take(self._advantaged)
        coefficients = refitted(*own_rows, start, self._gram + np.diag(self._penalties))
        slope = (weights + other_weights) @ self._slopes / 2
        terms = slope * coefficients * self.basis.totals(weights - other_weights)
        return np.array([self.basis.shares_of(name) @ terms for name in names])

    def _balanced(self, rough: Array, level_weights: Array) -> tuple[Array, float]:
        """The nearest weights under which A has L's mean of each column, as closely as that column matters.

        Both regressions are shrunk, and their product of errors is a bias. This takes out most of it, and moves the
        error of the outcome's fit into the weights, where the influence function counts it. Any difference d that is
        left adds d' V d to the variance, with V the covariance of the outcome's coefficients.
        """
        tilt = cho_solve(self._factor, self.basis.totals(self._slopes * (level_weights - rough)), check_finite=False)
        weights = rough + self._advantaged * self.target.weights * self.basis.times(tilt)
        left, smooth, width = self._penalties * tilt, self.outcome.smooth, self.basis.width
        return weights, float(smooth.noise * left @ smooth.inverse[:width, :width] @ left)
