"""Cluster-robust variances, and folds that keep each cluster whole.

A cluster is a set of rows that belong together, such as one person's yearly records. Its code is any whole number from
0 up, and codes may be skipped, as they are in a part of a table. `None` makes each row a cluster of its own.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...data.columns import Array


@dataclass(frozen=True)
class Uncertainty:
    """An estimate's variance, and the degrees of freedom of that variance. With no freedom, nothing can be tested."""

    variance: float
    freedom: float

    @property
    def error(self) -> float:
        return math.sqrt(self.variance)

    def half_width(self, miss: float) -> float:
        """Of Student's interval, which misses the truth with the chance `miss`."""
        from scipy.special import stdtrit

        return float(-stdtrit(max(self.freedom, 1), miss / 2)) * self.error

    def p_value(self, estimate: float) -> float:
        """Two-sided, against a truth of 0."""
        from scipy.special import stdtr

        if not self.variance:
            return float(estimate == 0)
        return float(2 * stdtr(max(self.freedom, 1), -abs(estimate) / self.error))


def cluster_sums(values: Array, clusters: Array | None) -> Array:
    """The sum of the values in each cluster that has a row, in the order of the codes."""
    if clusters is None:
        return values
    return np.bincount(clusters, values)[np.bincount(clusters) > 0]


def clustered_variance(
    influence: Array, clusters: Array | None, weights: Array | None = None, counts: Array | None = None
) -> Uncertainty:
    """G / (G - 1) times the sum of the squares of the G clusters' sums, with G - 1 degrees of freedom.

    `influence` holds each row's share of the estimate's error: w (y - mean) / sum(w) for a mean. Pass only the rows
    that the estimate reads. Given the `weights` by which it reads them, such as 1 / n in one group and -1 / m in
    another, the freedom is that of the effective number of clusters, which is less where a few carry most weight.
    `counts` says how many identical people share each row. Without clusters, they are independent.
    """
    squares, people = cluster_squares(influence, clusters, counts)
    count = int(people.sum())
    if count < 2:
        return Uncertainty(0.0, 0.0)
    effective = count if weights is None else effective_clusters(weights, clusters, counts)
    return Uncertainty(float(squares @ people) * count / (count - 1), max(effective - 1, 1.0))


def cluster_squares(values: Array, clusters: Array | None, counts: Array | None = None) -> tuple[Array, Array]:
    """The square of each independent unit's sum, and how many such units each stands for."""
    if clusters is None and counts is not None:
        return (values / counts) ** 2, counts
    sums = cluster_sums(values, clusters)
    return sums**2, np.ones(len(sums))


def effective_clusters(weights: Array, clusters: Array | None, counts: Array | None = None) -> float:
    """How many equal clusters would give a variance as steady (after Carter, Schnepel and Steigerwald, 2017)."""
    shares, people = cluster_squares(np.abs(weights), clusters, counts)
    if not shares.any():
        return 0.0
    shares = shares / shares.max()
    return float((shares @ people) ** 2 / (shares**2 @ people))


def cluster_folds(clusters: Array, folds: int, random: np.random.Generator) -> Array:
    """Each row's fold, from 0. The folds get equal numbers of clusters, as nearly as can be."""
    codes, place = np.unique(clusters, return_inverse=True)
    return (random.permutation(len(codes)) % folds)[place]
