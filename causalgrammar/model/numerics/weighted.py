"""Summaries of rows that may have weights."""

import numpy as np

from ...data.columns import Array


def weighted_median(values: Array, weights: Array | None) -> float:
    if weights is None:
        return float(np.median(values))
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def mean_and_spread(values: Array, weights: Array | None) -> tuple[float, float]:
    """The spread is the standard deviation."""
    mean = float(np.average(values, weights=weights))
    return mean, float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))


def weighted_sums(labels: Array, values: Array, weights: Array, count: int) -> Array:
    """A row for each label up to `count`, and a column for each of `values`."""
    return np.column_stack([np.bincount(labels, column * weights, count) for column in values.T])
