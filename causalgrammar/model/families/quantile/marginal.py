"""One column's distribution over all rows, as a polyline from ranks to values. A tie is a flat piece."""

from dataclasses import dataclass

import numpy as np

from ....data.columns import Array

_KNOTS = 200
_MOST_FLATS = 500
# The outermost rank leaves at least this many rows, and this share of them, beyond it.
_LEAST_TAIL_ROWS, _LEAST_TAIL = 3, 0.002
# A tie is heavy if it has the sizeable share of the rows, or the spike's share and that many times a typical value's.
_SIZEABLE_SHARE = 0.02
_SPIKE_SHARE, _SPIKE_HEIGHT = 0.004, 10
_LEAST_TIED_ROWS = 4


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


@dataclass(frozen=True)
class Tally:
    """A column's distinct values, in order."""

    values: Array
    rows: Array  # how many have each
    ranks: Array  # the weighted share of the rows at or below each
    position: Array  # which of them each row has


def tallied(values: Array, weights: Array | None) -> Tally:
    distinct, position, rows = np.unique(values, return_inverse=True, return_counts=True)
    reached = np.cumsum(np.bincount(position, weights))
    return Tally(distinct, rows, reached / reached[-1], position)


def spaced_ranks(count: int, rows: int) -> Array:
    """About `count` / 2 even ranks, and more in the tails, where values lie further apart."""
    from scipy.special import ndtr, ndtri

    outermost = np.clip(_LEAST_TAIL_ROWS / rows, _LEAST_TAIL, 0.25)
    even = np.linspace(0, 1, count // 2 + 1)[1:-1]
    # Evenly spaced normal scores, wherever they lie well beyond the even ranks, which are 2 / count apart.
    normal = ndtr(np.linspace(ndtri(outermost), -ndtri(outermost), count))
    return np.sort(np.r_[even, normal[np.minimum(normal, 1 - normal) < 1.5 / count]])


def fit_marginal(tally: Tally, ties: bool) -> Marginal:
    high = tally.ranks
    low = np.r_[0.0, high[:-1]]
    commonest = np.argsort(-tally.rows, kind="stable")[:_MOST_FLATS]
    flats = commonest[tally.rows[commonest] > 1] if ties else commonest[:0]
    # A polyline needs no rows beyond its last knot, as a bin would, so it is spaced as if there were ten times as many.
    spaced = np.searchsorted(high, spaced_ranks(_KNOTS, 10 * len(tally.position)))
    # A tie's neighbours are knots too, so that the empty stretch beside it stays empty.
    wanted = np.r_[flats - 1, flats + 1, spaced]
    points = np.setdiff1d(wanted[(wanted >= 0) & (wanted < len(high))], flats)
    ranks = np.r_[0.0, low[flats], high[flats], (low[points] + high[points]) / 2, 1.0]
    values = tally.values[np.r_[0, flats, flats, points, -1]]
    order = np.lexsort((ranks, values))
    return Marginal(ranks[order], values[order])


def heavy_ties(counts: Array) -> Array:
    """The values that a sizeable share of the rows hold, or that stand far out from the others, largest first."""
    rows = counts.sum()
    is_sizeable = counts >= max(_LEAST_TIED_ROWS, _SIZEABLE_SHARE * rows)
    stands_out = counts >= max(_LEAST_TIED_ROWS + 1, _SPIKE_SHARE * rows, _SPIKE_HEIGHT * np.median(counts))
    order = np.argsort(-counts, kind="stable")
    return order[(is_sizeable | stands_out)[order]]
