"""Training rows in an order that is random, and that the user's order cannot change."""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, Columns, take
from ..scm.keys import numbered_keys, row_keys
from ..scm.training import Training


@dataclass(frozen=True)
class ShuffledRows:
    columns: Columns
    weights: Array  # with a mean of 1

    @property
    def rows(self) -> int:
        return len(self.weights)

    def take(self, rows: Array | slice) -> "ShuffledRows":
        return ShuffledRows(take(self.columns, rows), self.weights[rows] / self.weights[rows].mean())


def shuffled_sample(training: Training, most_rows: int) -> ShuffledRows:
    columns, weights = training.plain_columns, training.weights
    if weights is not None and training.drawn_for:
        weights = weights[training.drawn_for[()]]
    keys = row_keys(columns, columns, training.seed)
    # Rows that differ only in weight stand in order of weight, which the weights' scale cannot change.
    order = np.argsort(keys) if weights is None else np.lexsort((weights, keys))
    # Even steps through that order give rows that are the same their due share.
    steps = np.arange(min(most_rows, len(order)))
    rows = order[steps * len(order) // len(steps)][np.argsort(numbered_keys(steps, training.seed))]
    return ShuffledRows(
        take(columns, rows), np.ones(len(rows)) if weights is None else weights[rows] / weights[rows].mean()
    )


def weighted_quantiles(values: Array, weights: Array, ranks: Array) -> Array:
    """For each rank, the lowest of the values with at least that share of the weight at or below it."""
    order = np.argsort(values, kind="stable")
    reached = np.cumsum(weights[order])
    return values[order][np.searchsorted(reached, ranks * reached[-1])]
