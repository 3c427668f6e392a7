"""Least squares with an indicator for each level and a line for each number, none of them shrunk.

The input with most levels is absorbed, as fixed effects usually are, so thousands of job titles cost little.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, lapack

from ...data.columns import Array
from ..stats.clusters import Uncertainty, clustered_variance
from .input_basis import DesignMatrix
from .samples import LEAST_NOISE, Pair, Target

# Solving costs the cube of the number of indicators that are not absorbed.
MOST_INDICATORS = 4_000
# A penalty of this share of a column's sum of squares settles columns that repeat each other, and moves nothing else.
_JITTER = 1e-9
# Weights that miss their total by more than this have met columns that repeat each other.
_MOST_SHORTFALL = 1e-3
# Leverages are found for about this many cells at a time.
_BLOCK_CELLS = 2_000_000


@dataclass(frozen=True)
class Terms:
    """A regression's columns: those of `matrix`, of which the first marks L, and then one for each absorbed level."""

    matrix: DesignMatrix
    absorbed: Array
    levels: int

    @property
    def level_only(self) -> Array:
        """The vector that picks out L's coefficient."""
        return np.eye(1, self.matrix.width + self.levels)[0]

    def take(self, rows: Array) -> "Terms":
        return Terms(self.matrix.take(rows), self.absorbed[rows], self.levels)

    def widened(self, *columns: Array) -> "Terms":
        """With more dense columns, which come after the present ones."""
        return replace(self, matrix=replace(self.matrix, dense=np.hstack([self.matrix.dense, *columns])))

    def times(self, coefficients: Array) -> Array:
        width = self.matrix.width
        return self.matrix.times(coefficients[:width]) + coefficients[width:][self.absorbed]

    def totals(self, weights: Array) -> Array:
        return np.concatenate([self.matrix.totals(weights), np.bincount(self.absorbed, weights, self.levels)])


def indicator_count(pair: Pair) -> int:
    """How many indicators `plain_terms` would have to solve for."""
    return sum(sorted(len(np.unique(pair.columns[each.name])) - 1 for each in pair.inputs if not each.numeric)[:-1])


def plain_terms(pair: Pair) -> Terms:
    """A missing number counts as the mean, and has an indicator of its own."""
    dense, factors = [pair.in_level.astype(float)], []
    for variable in pair.inputs:
        values = pair.columns[variable.name]
        if not variable.numeric:
            factors.append(np.unique(values, return_inverse=True)[1])
            continue
        known = ~np.isnan(values)
        if known.any() and (span := np.ptp(values[known])):
            line = np.where(known, (values - values[known].mean()) / span, 0)
            dense.append(line / line.std())
        if known.any() and not known.all():
            dense.append(~known)
    *others, absorbed = sorted(factors, key=np.max) or [np.zeros(pair.rows, int)]
    matrix = DesignMatrix.of(np.column_stack(dense), [(codes, np.arange(1, codes.max() + 1)) for codes in others])
    return Terms(matrix, absorbed, int(absorbed.max()) + 1)


class LeastSquares:
    """Solves the normal equations of some terms under some weights, with a ridge penalty on some of the columns."""

    def __init__(self, terms: Terms, weights: Array, penalties: Array | float = 0.0) -> None:
        self.terms, self.weights = terms, weights
        self._sizes = np.bincount(terms.absorbed, weights, terms.levels) + _JITTER
        across = terms.matrix.combined(_summing(terms.absorbed, terms.levels, weights)).to_array()
        self._means = across / self._sizes[:, None]
        gram = terms.matrix.gram(weights)
        self._penalties = penalties + _JITTER * (np.diag(gram) + 1)
        within = gram - across.T @ self._means + np.diag(self._penalties)
        # The inverse of `within` is root' root.
        self._root = lapack.dtrtri(cholesky(within, lower=True, check_finite=False), lower=True)[0]

    def solve(self, totals: Array) -> Array:
        """The coefficients at which the normal equations' left side is `totals`."""
        own, absorbed = np.split(totals, [len(self._root)])
        coefficients = self._root.T @ (self._root @ (own - absorbed @ self._means))
        return np.concatenate([coefficients, absorbed / self._sizes - self._means @ coefficients])

    def coefficients(self, values: Array) -> Array:
        return self.solve(self.terms.totals(self.weights * values))

    def residuals(self, values: Array) -> Array:
        """Of one column, or of each column of a matrix."""
        terms, weighted = self.terms, (values.T * self.weights).T
        absorbed = _summing(terms.absorbed, terms.levels, np.ones(len(values))) @ weighted
        coefficients = self._root.T @ (self._root @ (terms.matrix.totals(weighted) - self._means.T @ absorbed))
        effects = (absorbed.T / self._sizes).T - self._means @ coefficients
        return values - terms.matrix.times(coefficients) - effects[terms.absorbed]

    def row_weights(self, totals: Array) -> Array:
        """The least weights, in proportion to the rows' own, under which the columns have these totals."""
        return self.weights * self.terms.times(self.solve(totals))

    def unbalanced(self, totals: Array) -> float:
        """What the penalties keep `row_weights` from reaching, as the variance that it adds for a noise of 1."""
        return float(self._penalties @ self.solve(totals)[: len(self._root)] ** 2)

    @property
    def freedom(self) -> float:
        """How many degrees of freedom the fit takes. Without a penalty, it is the rank."""
        shrunk = self._penalties @ np.sum(self._root**2, axis=0)
        return float(len(self._root) - shrunk + np.sum(1 - _JITTER / self._sizes))

    def leverages(self, reading: Array, outcome: Target) -> Array:
        """How far the fit follows the noise of each row, or with clusters, of its cluster's sum under `reading`.

        A residual's variance is less than the noise's by this share.
        """
        terms, rows = self.terms, len(reading)
        units = np.arange(rows) if outcome.clusters is None else np.unique(outcome.clusters, return_inverse=True)[1]
        if outcome.clusters is None:
            lengths = np.sqrt(self.weights / outcome.people)
        else:
            lengths = reading * np.sqrt(self.weights / np.maximum(np.bincount(units, reading**2), 1e-300)[units])
        count = int(units.max()) + 1
        summing = _summing(units, count, lengths)
        absorbed = sparse.csr_array((lengths, (units, terms.absorbed)), (count, terms.levels))
        leverages = absorbed.power(2) @ (1 / self._sizes)
        # Multiplying by the root first keeps the sparse columns sparse.
        level_means, step = self._means @ self._root.T, max(1, _BLOCK_CELLS // len(self._root))
        for start in range(0, count, step):
            block = slice(start, start + step)
            whitened = terms.matrix.combined(summing[block]).times(self._root.T) - absorbed[block] @ level_means
            leverages[block] += np.einsum("ij,ij->i", whitened, whitened)
        return leverages[units]


def _summing(codes: Array, count: int, weights: Array) -> sparse.csr_array:
    """The matrix that takes each code's weighted sum of rows."""
    return sparse.csc_array((weights, codes, np.arange(len(codes) + 1)), (count, len(codes))).tocsr()


@dataclass(frozen=True)
class Regression:
    """The ordinary regression's figure. Above 0, A fares better."""

    value: float
    uncertainty: Uncertainty
    influence: Array
    residual_squares: float
    residual_freedom: float


def ordinary_regression(pair: Pair) -> Regression | None:
    """With the robust errors of Stata and statsmodels: HC1, or CR1 with clusters. None if the inputs give L away."""
    if indicator_count(pair) > MOST_INDICATORS:
        return None
    outcome, terms = pair.outcome, plain_terms(pair)
    fit = LeastSquares(terms, outcome.weights)
    reading, people = -fit.row_weights(terms.level_only), int(outcome.people.sum())
    left = people - round(fit.freedom)
    # The weights add up to 1 in A, unless the indicator repeats other columns.
    if left < 1 or abs(reading[~pair.in_level].sum() - 1) > _MOST_SHORTFALL:
        return None
    residuals = fit.residuals(outcome.values)
    influence = reading * residuals
    found = clustered_variance(influence, outcome.clusters, counts=outcome.counts)
    freedom = left if outcome.clusters is None else found.freedom
    least = LEAST_NOISE * float(np.sum(reading**2 / outcome.people))
    uncertainty = Uncertainty(max(found.variance * (people - 1) / left, least), freedom)
    return Regression(float(reading @ outcome.values), uncertainty, influence, outcome.weights @ residuals**2, left)
