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
from .least_squares import LeastSquares, Terms, plain_terms
from .matching import Propensity
from .samples import Pair, Target
from .sensitivity import odds_of

# Where least squares describes the outcome, the propensity may add this share to the variance, as insurance.
_INSURANCE = 0.1
# Before the data is seen, a curved column's coefficient has about this size, in spreads of the residuals.
_USUAL_BEND, _PRIOR_COEFFICIENTS, _ROUNDS = 0.05, 0.5, 10
# An outcome is taken to have at least this much noise, in shares of its variance, so that rounding is no finding.
_LEAST_NOISE = 1e-8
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
    offset = expit(cross_fitted_ridge(basis, outcome, in_level, seed)) if outcome.binary else np.zeros(pair.rows)
    terms, penalties = _with_curves(pair, plain, propensity, outcome.values - offset)
    pooled, is_linear = LeastSquares(terms, outcome.weights, penalties), False
    if not outcome.binary:
        coefficients = pooled.coefficients(outcome.values)
        own = terms.times(coefficients)
        trees = with_trees(basis, outcome, np.stack([own, own - in_level * coefficients[0]]), in_level, seed)
        offset, is_linear = (offset, True) if trees is None else (trees, False)
    if not is_linear:
        trees = with_trees(basis, pair.membership, np.stack([log_odds, log_odds]), None, seed)
        log_odds = log_odds if trees is None else log_odds + trees
    balancer = _Balancer(pair, terms, penalties)
    weights = balancer.weights(odds_of(log_odds))
    if is_linear:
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


def _with_curves(pair: Pair, plain: LeastSquares, propensity: Propensity, values: Array) -> tuple[Terms, Array]:
    """The plain terms and the curved ones, with each column's penalty."""
    curves, pools = propensity.basis.curved_columns()
    if not pair.outcome.binary:
        bends = _bends(pair, plain)
        curves, pools = np.hstack([curves, bends]), np.concatenate([pools, np.arange(bends.shape[1]).astype(str)])
    terms, first = plain.terms.widened(curves), plain.terms.matrix.dense.shape[1]
    penalties = np.zeros(terms.matrix.width)
    if len(pools):
        left = np.column_stack([plain.residuals(column) for column in (*curves.T, values)])
        gram = left.T @ (plain.weights[:, None] * left)
        penalties[first : first + len(pools)] = _penalties(gram, pools, plain.weights.sum() - plain.freedom)
    return terms, penalties


def _bends(pair: Pair, plain: LeastSquares) -> Array:
    """Columns for inputs that multiply, as a title's rate and years of service do.

    They are the square of the plain fit (Tukey, 1949), and the fit of the logarithm, taken back to the outcome's scale.
    """

    def fitted(values: Array) -> Array:
        link = plain.terms.times(plain.coefficients(values) * (1 - plain.terms.level_only))
        return np.clip(link, values.min(), values.max())

    bends = [(fitted(pair.outcome.values) - pair.outcome.values.mean()) ** 2]
    if pair.logarithms is not None:
        bends.append(np.exp(fitted(pair.logarithms - pair.logarithms.max())))
    return np.column_stack([(bend - bend.mean()) / max(bend.std(), 1e-9) for bend in bends])


def _penalties(gram: Array, pools: Array, rows: float) -> Array:
    """MacKay's estimate of how far to shrink each pool of columns. The last column of `gram` is the outcome's."""
    pool = np.unique(pools, return_inverse=True)[1]
    own, across, squares = gram[:-1, :-1], gram[:-1, -1], gram[-1, -1]
    # Starting with little shrinkage lets a column that matters show it.
    penalties = np.ones(len(pool))
    for _ in range(_ROUNDS):
        inverse = np.linalg.inv(own + np.diag(penalties))
        coefficients, freedom = inverse @ across, 1 - penalties * np.diag(inverse)
        left = squares - coefficients @ across - penalties @ coefficients**2
        noise = max(left / max(rows - freedom.sum(), 1), _LEAST_NOISE)
        sizes = np.bincount(pool, coefficients**2) / noise + _PRIOR_COEFFICIENTS * _USUAL_BEND**2
        penalties = ((np.bincount(pool, freedom) + _PRIOR_COEFFICIENTS) / sizes)[pool]
    return penalties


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
    noise = max(outcome.weights @ (values - own) ** 2 / max(outcome.weights.sum() - pooled.freedom, 1), _LEAST_NOISE)
    doubt = noise * pooled.unbalanced(unequal) + _LEAST_NOISE * np.sum(reading**2 / outcome.people)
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
