"""One column's distribution over all rows, as a polyline from ranks to values. A tie is a flat piece."""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array

_KNOTS = 200
_MOST_FLATS = 500


@dataclass(frozen=True)
class Marginal:
    ranks: Array
    values: Array

    def interval(self, values: Array) -> tuple[Array, Array]:
        """The lowest and the highest rank of each value."""
        first, after = (np.searchsorted(self.values, values, side) for side in ("left", "right"))
        between, at_knot = np.interp(values, self.values, self.ranks), after > first
        low = np.where(at_knot, self.ranks.take(first, mode="clip"), between)
        return low, np.where(at_knot, self.ranks[after - 1], between)

    def value(self, ranks: Array) -> Array:
        return np.interp(ranks, self.ranks, self.values)

    def excess(self, values: Array) -> Array:
        """How far each value lies past the training range."""
        return values - np.clip(values, self.values[0], self.values[-1])


def spaced_ranks(count: int, rows: int) -> Array:
    """Ranks that lie closer together in the tails, where values lie further apart."""
    from scipy.special import ndtr, ndtri

    reach = -ndtri(min(0.25, max(3 / rows, 0.002)))
    even = np.linspace(0, 1, count // 2 + 1)[1:-1]
    tails = ndtr(np.linspace(-reach, reach, count))
    return np.sort(np.r_[even, tails[np.minimum(tails, 1 - tails) < 1.5 / count]])


def fit_marginal(distinct: Array, counts: Array, ties: bool) -> Marginal:
    high = np.cumsum(counts) / counts.sum()
    low = np.r_[0.0, high[:-1]]
    commonest = np.argsort(-counts, kind="stable")[:_MOST_FLATS]
    flats = commonest[counts[commonest] > 1] if ties else commonest[:0]
    # A tie's neighbours are knots too, so that the empty stretch beside it stays empty.
    wanted = np.r_[flats - 1, flats + 1, np.searchsorted(high, spaced_ranks(_KNOTS, 10 * counts.sum()))]
    points = np.setdiff1d(wanted[(wanted >= 0) & (wanted < len(distinct))], flats)
    ranks = np.r_[0.0, low[flats], high[flats], (low[points] + high[points]) / 2, 1.0]
    values = distinct[np.r_[0, flats, flats, points, -1]]
    order = np.lexsort((ranks, values))
    return Marginal(ranks[order], values[order])


def heavy_ties(counts: Array) -> Array:
    """The values that a sizeable share of the rows hold, or that stand far out from the others, largest first."""
    rows = counts.sum()
    heavy = (counts >= max(4, 0.02 * rows)) | (counts >= max(5, 0.004 * rows, 10 * np.median(counts)))
    order = np.argsort(-counts, kind="stable")
    return order[heavy[order]]
