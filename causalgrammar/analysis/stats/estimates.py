"""Weighted means, and their 95% intervals over the sampling of the rows."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..._json import plain
from ...data.columns import Array

LEVEL = 0.95
_NORMAL_QUANTILE = NormalDist().inv_cdf((1 + LEVEL) / 2)

Interval = tuple[float, float]


@dataclass(frozen=True)
class Estimate:
    """A figure that may be unknown, and may have no interval."""

    value: float | None = None
    interval: Interval | None = None

    @staticmethod
    def of(value: float, variance: float = np.nan) -> "Estimate":
        margin = _NORMAL_QUANTILE * np.sqrt(variance)
        if not np.isfinite(value + margin):
            return Estimate(plain(value))
        return Estimate(float(value), (float(value - margin), float(value + margin)))

    def one_of(self, count: int) -> "Estimate":
        """With an interval so wide that `count` of them all hold their truths at once (Bonferroni's)."""
        if self.value is None or self.margin is None or count < 2:
            return self
        margin = self.margin / _NORMAL_QUANTILE * NormalDist().inv_cdf(1 - (1 - LEVEL) / (2 * count))
        return Estimate(self.value, (self.value - margin, self.value + margin))

    @property
    def margin(self) -> float | None:
        return None if self.interval is None else (self.interval[1] - self.interval[0]) / 2


@dataclass(frozen=True)
class Means:
    """A mean for each column, and its variance. Both are NaN where there are no rows."""

    values: Array
    variances: Array

    def __sub__(self, other: "Means") -> "Means":
        """For two sets of rows that do not overlap."""
        return Means(self.values - other.values, self.variances + other.variances)

    def estimates(self) -> tuple[Estimate, ...]:
        return tuple(map(Estimate.of, self.values, self.variances))


def column_means(values: Array, weights: Array) -> Means:
    return group_means(values, weights, np.zeros(len(values), int), 1)[0]


def group_means(values: Array, weights: Array, group: Array, count: int) -> list[Means]:
    """Within each group of n rows, the mean m = sum(w x) / sum(w), and its sandwich variance (HC1):

    n / (n - 1) * sum(w^2 (x - m)^2) / sum(w)^2
    """

    def sums(table: Array) -> Array:
        return np.column_stack([np.bincount(group, column, count) for column in table.T])

    sizes, weights = np.bincount(group, minlength=count)[:, None], weights[:, None]
    totals = sums(weights)
    with np.errstate(divide="ignore", invalid="ignore"):
        means = sums(weights * values) / totals
        variances = np.divide(sizes, sizes - 1) * sums((weights * (values - means[group])) ** 2) / totals**2
    if len(values) > 1 and (alone := sizes[:, 0] == 1).any():
        # One row shows no spread, so it takes that of all rows.
        variances[alone] = values.var(axis=0, ddof=1)
    return [Means(mean, variance) for mean, variance in zip(means, variances, strict=True)]
