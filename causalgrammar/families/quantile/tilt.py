"""The second stage of `quantile`: a shape that follows the inputs.

The overall ranks are cut into bins. The inputs tilt the bins' log chances along a few smooth curves, and along one
spike for each tie that stands out.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...data.columns import Array
from ...numerics.newton import Local, log_loss, minimise, softmax
from ...numerics.term_search import WEAK_PENALTY, TermSearch
from .marginal import spaced_ranks

_MOST_BINS = 56
_MOST_SPIKES = 3
_LEAST_CHANCE = 1e-11


@dataclass(frozen=True)
class Tilt:
    edges: Array  # overall ranks
    offsets: Array
    curves: Array  # a row for each parameter, and a column for each bin

    def ends(self, parameters: Array) -> Array:
        """Each row's conditional rank at each edge."""
        logits = np.einsum("ij,jk->ik", np.ascontiguousarray(parameters), self.curves)
        logits += self.offsets
        logits -= logits.max(axis=1, keepdims=True)
        ends = np.zeros((len(logits), len(self.edges)))
        np.cumsum(np.exp(logits, out=logits) + _LEAST_CHANCE, axis=1, out=ends[:, 1:])
        ends /= ends[:, -1:].copy()
        return ends

    def conditional(self, ends: Array, ranks: Array) -> Array:
        bins = np.clip(np.searchsorted(self.edges, ranks, "right") - 1, 0, len(self.offsets) - 1)
        rows, within = np.arange(len(ranks)), (ranks - self.edges[bins]) / np.diff(self.edges)[bins]
        return ends[rows, bins] + within * (ends[rows, bins + 1] - ends[rows, bins])

    def overall(self, ends: Array, rows: Array, ranks: Array) -> Array:
        """The inverse of `conditional`, for some rows of `ends`."""
        first, bins, last = rows * ends.shape[1], np.zeros(len(rows), np.intp), len(self.offsets) - 1
        for power in reversed(range(last.bit_length())):
            further = np.minimum(bins + 2**power, last)
            bins = np.where(ends.take(first + further) <= ranks, further, bins)
        low, high = ends.take(first + bins), ends.take(first + bins + 1)
        return self.edges[bins] + np.clip((ranks - low) / (high - low), 0, 1) * np.diff(self.edges)[bins]


def fit_tilt(search: TermSearch, positions: Array, counts: Array, ties: Array) -> tuple[Tilt, Array]:
    """`positions` says which distinct value each row has, and `ties` which values are heavy."""
    matrix, last_values = search.matrix, _bin_ends(counts, ties)
    edges = np.r_[0.0, (np.cumsum(counts) / counts.sum())[last_values]]
    bins, shares = np.searchsorted(last_values, positions), np.diff(edges)
    spikes = [int(np.searchsorted(last_values, value)) for value in ties if _stands_out(counts, value)][:_MOST_SPIKES]
    curves, offsets = _curves(edges, spikes, len(bins)), np.log(shares)
    coefficients = np.zeros((matrix.width, len(curves)))
    if not len(curves):
        return Tilt(edges, offsets, curves), coefficients
    # With ties there is no first stage, so the leading curves must carry the location and the spread.
    leading = min(len(spikes), 1) + 1 if len(ties) else 0
    penalties = np.full_like(coefficients, np.inf)
    penalties[search.columns(search.plain), :leading] = WEAK_PENALTY
    penalties[0] = 1e-6
    for chooses_again in (True, True, False):
        likelihood = partial(_likelihood, bins, offsets, curves)
        coefficients = minimise(matrix, likelihood, penalties, coefficients, tolerance=2.0)
        parameters = matrix.times(coefficients)
        for _ in range(2):
            offsets = offsets + np.log(shares / softmax(parameters @ curves + offsets).mean(axis=0))
        if chooses_again:
            local = _likelihood(bins, offsets, curves, parameters)
            for j, weights in enumerate(local.curvature.T):
                terms = search.every if j <= leading and len(ties) else search.plain
                working = weights * parameters[:, j] - local.slope[:, j]
                penalties[:, j] = search.choose(weights, working, terms, is_location=j < leading)[0]
    # A curve that no input moves is part of the offsets.
    moved = coefficients[1:].any(axis=0)
    offsets = offsets + coefficients[0, ~moved] @ curves[~moved]
    return Tilt(edges, offsets, curves[moved]), coefficients[:, moved]


def _stands_out(counts: Array, value: int) -> bool:
    beside = np.r_[0, counts, 0][[value, value + 2]]
    return bool(counts[value] > 2 * beside.max())


def _bin_ends(counts: Array, ties: Array) -> Array:
    """The last distinct value of each bin. A heavy tie has a bin to itself."""
    rows = int(counts.sum())
    wanted = min(_MOST_BINS, max(6, round(rows**0.5)))
    if len(counts) <= wanted // 2:
        return np.arange(len(counts))
    cuts = np.searchsorted(np.cumsum(counts) / rows, spaced_ranks(wanted, rows))
    ends = np.unique(np.r_[cuts, ties - 1, ties, len(counts) - 1])
    return ends[ends >= 0]


def _curves(edges: Array, spikes: list[int], rows: int) -> Array:
    """Orthonormal over the rows: the largest spike, location, spread, other spikes, then ever finer waves."""
    from scipy.special import ndtri

    shares, middles = np.diff(edges), (edges[1:] + edges[:-1]) / 2
    normal, unit = ndtri(middles), np.eye(len(shares))
    waves = [np.cos(np.pi * order * middles) for order in range(1, min(8, round(rows ** (1 / 3) / 3)) + 1)]
    curves = [np.ones(len(shares))]
    for curve in (*unit[spikes[:1]], normal, normal**2, *unit[spikes[1:]], *waves):
        rest = curve - np.array(curves).T @ (np.array(curves) @ (curve * shares))
        if (size := np.sqrt(rest**2 @ shares)) > 1e-3 * np.sqrt(curve**2 @ shares):
            curves.append(rest / size)
    return np.array(curves)[1:]


def _likelihood(bins: Array, offsets: Array, curves: Array, parameters: Array) -> Local:
    chances = softmax(parameters @ curves + offsets)
    means = chances @ curves.T

    def bend(direction: Array) -> Array:
        spread = direction @ curves
        spread *= chances
        return spread @ curves.T - means * np.einsum("ij,ij->i", means, direction)[:, None]

    variances = np.maximum(chances @ curves.T**2 - means**2, 1e-12)
    return Local(log_loss(chances, bins), means - curves.T[bins], variances, bend)
