"""adjusted(W) = mean over L's rows of E[Y | A, W] - mean of Y over L's rows, estimated doubly robustly.

With g a regression of Y on W in the advantaged level A, and a weights that make A's rows resemble the level L's,

    adjusted(W) = mean over L of (g - Y) + sum over A of a (Y - g)

which is right if either g or a is (Chernozhukov and others, 2018). Here a gives A exactly L's share of each level and
L's mean of each number. So g's fixed effects and lines cancel, and no error in fitting them can make a gap.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from ...data.columns import Array
from ..stats.clusters import cluster_squares
from .cross_fitting import cross_fitted_ridge, with_trees
from .curves import with_curves
from .least_squares import LeastSquares, Terms, plain_terms
from .matching import Propensity
from .samples import LEAST_NOISE, Pair, Target
from .sensitivity import odds_of

# Where least squares describes the outcome, the propensity may add this share to the variance, as insurance.
_INSURANCE = 0.05
_MOST_LEVERAGE = 0.999
# A side's own residuals get half the say over its variance at this much information: the sum of p (1 - p) over its
# rows, or a quarter for each row of a numeric outcome. Below it, they are often too calm by chance.
_HALF_TRUSTED = 10.0


@dataclass(frozen=True)
class AdjustedGap:
    value: float
    influence: Array  # each row's share of the error
    doubt: float  # more variance, from the differences between the levels that the weights leave
    freedom: float

    def __sub__(self, other: "AdjustedGap") -> "AdjustedGap":
        doubt, freedom = self.doubt + other.doubt, min(self.freedom, other.freedom)
        return AdjustedGap(self.value - other.value, self.influence - other.influence, doubt, freedom)

    def among(self, rows: Array) -> "AdjustedGap":
        """The same as an estimate from a larger table, of which `rows` were used."""
        influence = np.zeros(len(rows))
        influence[rows] = self.influence
        return replace(self, influence=influence)


@dataclass(frozen=True)
class Adjustment:
    """One level against the advantaged one, for one set of columns."""

    estimate: AdjustedGap
    reading: Array  # the estimate is the sum of reading (Y - g); it adds up to 1 in A, and to -1 in L
    residuals: Array  # enlarged by as much as fitting has shrunk them
    borrowed: float  # more variance, where a side has too few rows or events to show its own


def adjusted(pair: Pair, propensity: Propensity | None, seed: int) -> Adjustment:
    """`propensity` has the pair's rows. It is None where one input's levels are all that there is to hold equal."""
    outcome, in_level = pair.outcome, pair.in_level
    plain = LeastSquares(plain_terms(pair), outcome.weights)
    if propensity is None:
        return _adjustment(pair, plain, _Balancer(pair, plain.terms, 0.0).weights(), np.zeros(pair.rows))
    basis, log_odds = propensity.basis, propensity.log_odds
    offset, has_trees = np.zeros(pair.rows), False
    if outcome.binary:
        link, has_trees = cross_fitted_ridge(basis, outcome, in_level, seed)
        offset = expit(link)
    curves = with_curves(pair, plain, basis, outcome.values - offset)
    terms, penalties = curves.terms, curves.penalties
    pooled = LeastSquares(terms, outcome.weights, penalties)
    if not outcome.binary:
        coefficients = pooled.coefficients(outcome.values)
        own = terms.times(coefficients)
        trees = with_trees(basis, outcome, np.stack([own, own - in_level * coefficients[0]]), in_level, seed)
        if trees is not None:
            offset, has_trees = trees, True
    # Where the outcome has patterns that only trees find, the groups may differ in them too.
    if has_trees and (trees := with_trees(basis, pair.membership, np.stack([log_odds] * 2), None, seed)) is not None:
        log_odds = log_odds + trees
    balancer = _Balancer(pair, terms, penalties)
    weights = balancer.weights(odds_of(log_odds))
    if not (outcome.binary or has_trees or curves.matter):
        weights = _insured(balancer.weights(), weights, outcome)
    return _adjustment(pair, pooled, weights, offset)


class _Balancer:
    """Moves weights on A's rows as little as will give them L's mean of each column, as far as that column matters."""

    def __init__(self, pair: Pair, terms: Terms, penalties: Array | float) -> None:
        self._outcome, self._in_advantaged, self._terms = pair.outcome, ~pair.in_level, terms
        self._level_weights = pair.outcome.shares(pair.in_level)
        self._fit = LeastSquares(terms, pair.outcome.weights * self._in_advantaged, penalties)

    def weights(self, odds: Array | float = 1.0) -> Array:
        """A's weights, which start in proportion to the odds, less L's."""
        rough = self._in_advantaged * self._outcome.weights * odds
        rough = rough / rough.sum() - self._level_weights
        return rough - self._fit.row_weights(self._terms.totals(rough) * (1 - self._terms.level_only))


def _insured(steadiest: Array, by_propensity: Array, outcome: Target) -> Array:
    """Weights that go as far toward the propensity's as `_INSURANCE` pays for."""
    step = by_propensity - steadiest
    cost, allowed = np.sum(step**2 / outcome.people), _INSURANCE * np.sum(steadiest**2 / outcome.people)
    return steadiest + step * (math.sqrt(allowed / cost) if cost > allowed else 1.0)


def _adjustment(pair: Pair, pooled: LeastSquares, weights: Array, offset: Array) -> Adjustment:
    """`offset` is the part of g that is no sum of the terms. Their part is fitted on both sides' rows."""
    outcome, terms = pair.outcome, pooled.terms
    values = outcome.values - offset
    # What the weights leave unequal is made up by the regression, which amounts to moving the weights once more.
    unequal = terms.totals(weights) + terms.level_only
    reading = weights - pooled.row_weights(unequal)
    coefficients = pooled.coefficients(values)
    own = terms.times(coefficients)
    untouched = 1 - np.minimum(pooled.leverages(reading, outcome), _MOST_LEVERAGE)
    residuals = (values - own) / np.sqrt(untouched)
    noise = max(outcome.weights @ (values - own) ** 2 / max(outcome.weights.sum() - pooled.freedom, 1), LEAST_NOISE)
    doubt = noise * pooled.unbalanced(unequal) + LEAST_NOISE * np.sum(reading**2 / outcome.people)
    # Bell and McCaffrey's degrees of freedom, as if each unit's residual were apart from the others'.
    shares, units = cluster_squares(np.abs(reading), outcome.clusters, outcome.counts)
    enlarged = cluster_squares(np.abs(reading) / untouched**0.25, outcome.clusters, outcome.counts)[0]
    freedom = (shares @ units) ** 2 / (enlarged**2 @ units)
    estimate = AdjustedGap(float(reading @ values), reading * residuals, float(doubt), float(freedom))
    chance = np.clip(offset + own - pair.in_level * coefficients[0], 0, 1)
    noises = np.maximum(chance * (1 - chance), offset * (1 - offset)) if outcome.binary else np.full(pair.rows, noise)
    return Adjustment(estimate, reading, residuals, _borrowed(pair, reading, residuals, noises))


def _borrowed(pair: Pair, reading: Array, residuals: Array, noises: Array) -> float:
    """A side with little information borrows from the variance that the fit gives it."""
    borrowed, squares = 0.0, reading**2 / pair.outcome.people
    for side in (pair.in_level, ~pair.in_level):
        information = np.abs(reading[side]) @ noises[side] if pair.outcome.binary else 0.25
        share = _HALF_TRUSTED / (_HALF_TRUSTED + information / max(squares[side].sum(), 1e-300))
        borrowed += share * max(0.0, squares[side] @ (noises - residuals**2)[side])
    return float(borrowed)
