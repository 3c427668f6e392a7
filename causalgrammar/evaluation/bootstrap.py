"""95% intervals from resampling the evaluation rows, with the model fixed."""

from collections.abc import Callable

import numpy as np

from ..data.columns import Array

RESAMPLES = 500
# Beyond this, a subsample is resampled and its scatter is scaled down to the full size.
_MOST_ROWS = 3_000


class Bootstrap:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._weights: dict[tuple[int, int], Array] = {}

    def resample(self, rows: int, stratum: int = 0) -> tuple[Array, Array]:
        """Some of the rows, and the share that each takes in each resample. Strata are resampled independently."""
        size = min(rows, _MOST_ROWS)
        if (size, stratum) not in self._weights:
            if len(self._weights) >= 8:
                self._weights.clear()
            picks = self._random.integers(size, size=(RESAMPLES, size)) + size * np.arange(RESAMPLES)[:, None]
            self._weights[size, stratum] = np.bincount(picks.ravel(), None, picks.size).reshape(picks.shape) / size
        chosen = np.arange(rows) if rows == size else self._random.choice(rows, size, replace=False)
        return chosen, self._weights[size, stratum]

    def mean_errors(self, values: Array, stratum: int = 0) -> Array:
        """How far each resample's mean lies from the mean: a row for each resample, a column for each column."""
        chosen, weights = self.resample(len(values), stratum)
        sample = values[chosen] - values[chosen].mean(axis=0)
        spread, wanted = sample.std(axis=0), values.std(axis=0) / np.sqrt(len(values))
        errors = weights @ sample * np.divide(wanted * np.sqrt(len(sample)), spread, where=spread > 0, out=wanted * 0)
        # A subsample can miss the few rows that differ.
        return errors + (spread == 0) * wanted * self._random.standard_normal((RESAMPLES, 1))

    def count_errors(self, statistic: Callable[..., Array], *counts: Array) -> Array:
        """For a statistic of histograms, whose resamples can be drawn directly."""
        drawn = statistic(*(self._random.multinomial(count.sum(), count / count.sum(), RESAMPLES) for count in counts))
        errors, bias = drawn - drawn.mean(), drawn.mean() - statistic(*counts)
        # A distance between small samples is biased, so the truth lies further out on the other side.
        return errors - bias * (errors * bias < 0)


def interval(value: float, errors: Array, low: float = -np.inf) -> list[float]:
    return [float(end) for end in np.maximum(value + np.quantile(errors, [0.025, 0.975]), low)]
