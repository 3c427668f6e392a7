"""`poisson`: a log-linear mean, with a negative binomial's spread where the counts are overdispersed."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...data.columns import Array
from ..numerics.design import Regression, stated_design
from ..numerics.equation import Branches, Equation, Noise, Task
from ..numerics.likelihoods import exponential, poisson
from ..numerics.matrix import Matrix
from ..numerics.newton import LEAST_PENALTY, minimise, ridge
from .bounds import within_seen_bounds

# Ranks this close to 0 or 1 have run out of digits.
_FAR_TAIL = 1e-13
# Past this mean, a tie is too narrow to matter, and SciPy's quantile search becomes unreliable.
_LARGEST_SEARCHED_MEAN = 1e9
# A mean is at most this many times the largest count or mean in training.
_MEAN_REACH = 2
# A variance within this share of the mean's is taken for a Poisson's.
_LEAST_EXCESS_VARIANCE = 1e-3


@dataclass(frozen=True)
class CountRanks(Noise):
    dispersion: float  # the variance is mean + dispersion * mean^2
    largest_mean: float | None = None

    def abduct(self, values: Array, parameters: Array) -> Array:
        mean = self._mean(parameters[:, 0])
        family, shape = self._distribution(mean)
        return np.column_stack([family.cdf(values - 1, *shape), family.cdf(values, *shape), values, mean])

    def apply(self, noise: Array, parameters: Array) -> Branches:
        new_means = self._mean(parameters[:, 0])

        def value(rows: Array, _: Array, u: Array) -> Array:
            low, high, observed, old = noise[rows].T
            new, rank = new_means[rows], low + u * (high - low)
            # A huge mean's search would be slow, and its result is not used.
            huge = np.maximum(old, new) > _LARGEST_SEARCHED_MEAN
            family, shape = self._distribution(np.where(huge, 1.0, new))
            at_rank = family.ppf(np.clip(rank, _FAR_TAIL, 1 - _FAR_TAIL), *shape)
            # Ranks run out of digits in the far tails. There, the distance past the last rank is carried over.
            far = np.flatnonzero(((rank < _FAR_TAIL) | (rank > 1 - _FAR_TAIL)) & ~huge)
            family, shape = self._distribution(old[far])
            at_rank[far] += observed[far] - family.ppf(np.clip(rank[far], _FAR_TAIL, 1 - _FAR_TAIL), *shape)
            spread = np.sqrt((new + self.dispersion * new**2) / (old + self.dispersion * old**2))
            huge |= np.isnan(at_rank)
            return np.maximum(np.where(huge, np.rint(new + (observed - old) * spread), at_rank), 0)

        return Branches(np.ones((len(noise), 1)), value, varies=True)

    def score(self, parameters: Array) -> Array:
        return self._mean(parameters)

    def _mean(self, logarithm: Array) -> Array:
        means = exponential(logarithm)
        return means if self.largest_mean is None else np.minimum(means, self.largest_mean)

    def _distribution(self, mean: Array) -> tuple[Any, tuple[Any, ...]]:
        from scipy import stats

        if self.dispersion == 0:
            return stats.poisson, (mean,)
        return stats.nbinom, (1 / self.dispersion, 1 / (1 + self.dispersion * np.maximum(mean, 1e-6)))


def fit_poisson(task: Task) -> Equation:
    design, counts, weights = stated_design(task), task.values, task.row_weights
    matrix = Matrix(design, task.columns, len(counts))
    typical = float(np.average(counts, weights=weights))
    reference = np.log([typical + 1e-9])
    start = np.zeros((design.width, 1))
    start[0] = reference
    penalties = ridge(design.width, 1, task.formula.options.get("penalty", LEAST_PENALTY))
    likelihood = partial(poisson, weights[:, None], (weights * counts)[:, None])
    coefficients = minimise(matrix, likelihood, penalties, start, tolerance=1e-9 * max(1, typical))
    means = exponential(matrix.times(coefficients))[:, 0]
    # By the method of moments: E[(count - mean)^2 - mean] = dispersion * mean^2.
    dispersion = float(weights @ ((counts - means) ** 2 - means) / (weights @ means**2))
    if dispersion * typical <= _LEAST_EXCESS_VARIANCE:
        dispersion = 0.0
    noise = CountRanks(dispersion, _MEAN_REACH * float(max(counts.max(), means.max())))
    return Equation(Regression(design, coefficients), within_seen_bounds(noise, task), reference)
