"""A figure with its confidence interval, and the sampling of the rows that the interval rests on."""

from dataclasses import dataclass

import numpy as np

from ..._json import plain
from ...data.columns import Array
from ...data.preparation.population import Population
from .means import MISS, Interval, Mean, difference_interval, means_by_group


@dataclass(frozen=True)
class Estimate:
    """A figure that may be unknown, and may have no interval."""

    value: float | None = None
    interval: Interval | None = None

    @staticmethod
    def of(value: float, margin: float | None = None) -> "Estimate":
        if margin is None or not np.isfinite(value + margin):
            return Estimate(plain(value))
        return Estimate(float(value), (float(value - margin), float(value + margin)))

    @staticmethod
    def of_mean(mean: Mean | None) -> "Estimate":
        return Estimate(mean.value, mean.interval()) if mean else Estimate()

    @staticmethod
    def of_difference(first: Mean | None, second: Mean | None, miss: float = MISS) -> "Estimate":
        if first is None or second is None:
            return Estimate()
        return Estimate(first.value - second.value, difference_interval(first, second, miss))

    @property
    def margin(self) -> float | None:
        return None if self.interval is None else (self.interval[1] - self.interval[0]) / 2


@dataclass(frozen=True)
class Sampling:
    """How some rows were sampled. The fields are those of a `Population`."""

    weights: Array
    clusters: Array | None = None
    counts: Array | None = None

    @staticmethod
    def of(population: Population) -> "Sampling":
        weights = np.ones(population.rows) if population.weights is None else population.weights
        return Sampling(weights, population.clusters, population.counts)

    @property
    def people(self) -> int:
        return len(self.weights) if self.counts is None else int(self.counts.sum())

    def take(self, rows: Array | slice) -> "Sampling":
        clusters, counts = (None if each is None else each[rows] for each in (self.clusters, self.counts))
        return Sampling(self.weights[rows], clusters, counts)

    def means(self, values: Array, membership: Array, count: int, is_share: bool = False) -> list[Mean | None]:
        """Each group's mean, over the rows whose value is not NaN."""
        return means_by_group(values, self.weights, membership, count, is_share, self.clusters, self.counts)

    def mean(self, values: Array, is_share: bool = False) -> Estimate:
        return Estimate.of_mean(self.means(values, np.zeros(len(values), int), 1, is_share)[0])

    def column_means(self, table: Array) -> tuple[Estimate, ...]:
        return tuple(map(self.mean, table.T))

    def effective_rows(self, bins: Array) -> float:
        """How many independent rows of equal weight would give as sure a histogram.

        That is Kish's effective size, and with clusters Rao and Scott's first-order correction of it.
        """
        total = self.weights.sum()
        scatter = np.sum(self.weights**2 / (1 if self.counts is None else self.counts))
        if self.clusters is not None:
            clusters, bins = (np.unique(codes, return_inverse=True)[1] for codes in (self.clusters, bins))
            count, width = int(clusters.max()) + 1, int(bins.max()) + 1
            table = np.bincount(clusters * width + bins, self.weights, count * width).reshape(count, width)
            sizes, shares = table.sum(axis=1), table.sum(axis=0) / total
            if count < 2 or width < 2:
                return float(total**2 / (sizes @ sizes))
            deviations = ((table - np.outer(sizes, shares)) ** 2 / shares).sum() / (width - 1)
            scatter = max(scatter, deviations * count / (count - 1))
        return float(total**2 / scatter)
