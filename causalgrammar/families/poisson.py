"""`poisson`: a log-linear mean, with a negative binomial's spread where the counts are overdispersed."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..data.columns import Array
from ..numerics.design import Regression, stated_design
from ..numerics.equation import Branches, Equation, Noise, Task
from ..numerics.matrix import Matrix
from ..numerics.newton import LEAST_PENALTY, Local, minimise, ridge

_FAR_TAIL = 1e-13
# Past this mean, a tie is too narrow to matter, and SciPy's quantile search becomes unreliable.
_LARGEST_SEARCHED_MEAN = 1e9


@dataclass(frozen=True)
class CountRanks(Noise):
    dispersion: float  # the variance is mean + dispersion * mean^2

    def abduct(self, values: Array, parameters: Array) -> Array:
        mean = _mean(parameters[:, 0])
        family, shape = self._distribution(mean)
        return np.column_stack([family.cdf(values - 1, *shape), family.cdf(values, *shape), values, mean])

    def apply(self, noise: Array, parameters: Array) -> Branches:
        new_means = _mean(parameters[:, 0])

        def value(rows: Array, _: Array, u: Array) -> Array:
            low, high, observed, old = noise[rows].T
            new, rank = new_means[rows], low + u * (high - low)
            family, shape = self._distribution(np.minimum(new, _LARGEST_SEARCHED_MEAN))
            at_rank = family.ppf(np.clip(rank, _FAR_TAIL, 1 - _FAR_TAIL), *shape)
            # Ranks run out of digits in the far tails. There, the distance past the last rank is carried over.
            far = np.flatnonzero((rank < _FAR_TAIL) | (rank > 1 - _FAR_TAIL))
            family, shape = self._distribution(np.minimum(old[far], _LARGEST_SEARCHED_MEAN))
            at_rank[far] += observed[far] - family.ppf(np.clip(rank[far], _FAR_TAIL, 1 - _FAR_TAIL), *shape)
            spread = np.sqrt((new + self.dispersion * new**2) / (old + self.dispersion * old**2))
            huge = (np.maximum(old, new) > _LARGEST_SEARCHED_MEAN) | np.isnan(at_rank)
            return np.maximum(np.where(huge, np.rint(new + (observed - old) * spread), at_rank), 0)

        return Branches(np.ones((len(noise), 1)), value, varies=True)

    def score(self, parameters: Array) -> Array:
        return _mean(parameters)

    def _distribution(self, mean: Array) -> tuple[Any, tuple[Any, ...]]:
        from scipy.stats import nbinom, poisson

        if self.dispersion == 0:
            return poisson, (mean,)
        return nbinom, (1 / self.dispersion, 1 / (1 + self.dispersion * np.maximum(mean, 1e-6)))


def _mean(logarithm: Array) -> Array:
    return np.exp(np.clip(logarithm, -230, 230))


def fit_poisson(task: Task) -> Equation:
    design, counts = stated_design(task), task.values[:, None]
    matrix = Matrix(design, task.columns, len(counts))
    reference = np.log(counts.mean(axis=0) + 1e-9)
    start = np.zeros((design.width, 1))
    start[0] = reference
    penalties = ridge(design.width, 1, task.formula.options.get("penalty", LEAST_PENALTY))
    coefficients = minimise(matrix, partial(_likelihood, counts), penalties, start, 1e-9 * max(1, counts.mean()))
    mean = _mean(matrix.times(coefficients))
    dispersion = float(((counts - mean) ** 2 - mean).sum() / (mean**2).sum())
    noise = CountRanks(dispersion if dispersion * mean.mean() > 1e-3 else 0.0)
    return Equation(Regression(design, coefficients), noise, reference)


def _likelihood(counts: Array, logarithm: Array) -> Local:
    mean = _mean(logarithm)
    return Local(float((mean - counts * logarithm).sum()), mean - counts, mean)
