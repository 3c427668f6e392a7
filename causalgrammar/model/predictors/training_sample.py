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
    clusters: Array | None = None  # rows with one code are held out together

    @property
    def rows(self) -> int:
        return len(self.weights)

    def take(self, rows: Array | slice) -> "ShuffledRows":
        clusters = None if self.clusters is None else self.clusters[rows]
        return ShuffledRows(take(self.columns, rows), self.weights[rows] / self.weights[rows].mean(), clusters)


def shuffled_sample(training: Training, most_rows: int) -> ShuffledRows:
    columns, plain = training.plain_columns, training.drawn_for.get((), slice(None))
    weights, clusters = (None if each is None else each[plain] for each in (training.weights, training.clusters))
    keys = row_keys(columns, columns, training.seed)
    # Rows that differ only in weight stand in order of weight, which the weights' scale cannot change.
    order = np.lexsort([each for each in (clusters, weights, keys) if each is not None])
    # Even steps through the people in that order give rows that are the same their due share.
    reached = np.arange(1, len(order) + 1) if training.counts is None else np.cumsum(training.counts[plain][order])
    people = int(reached[-1])
    steps = np.arange(min(most_rows, people))
    rows = order[np.searchsorted(reached, steps * people // len(steps), "right")]
    rows = rows[np.argsort(numbered_keys(steps, training.seed))]
    if training.counts is not None:
        weights = None  # each row of the sample is one person
    return ShuffledRows(columns, np.ones(len(order)) if weights is None else weights, clusters).take(rows)


def weighted_quantiles(values: Array, weights: Array, ranks: Array) -> Array:
    """For each rank, the lowest of the values with at least that share of the weight at or below it."""
    order = np.argsort(values, kind="stable")
    reached = np.cumsum(weights[order])
    return values[order][np.searchsorted(reached, ranks * reached[-1])]
