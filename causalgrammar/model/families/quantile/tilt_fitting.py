"""Fits a `Tilt`: a multinomial regression of each row's bin, whose logits lie along a few curves.

    chance of bin k = softmax over k of (offsets[k] + sum over j of parameters[j] * curves[j, k])

Each parameter is a regression on the inputs. With normal values, the curve that is the normal score moves the mean,
and its square the variance. Under these chances, let a row's curves have the mean m and the covariance C. Then its
loss, -log(chance of its bin), has the slope m - curves[:, its bin], and the Hessian C.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ....data.columns import Array
from ...numerics.equation import Task
from ...numerics.likelihoods import Local, normalised
from ...numerics.newton import NO_PENALTY, minimise
from ...numerics.term_search import WEAK_PENALTY, TermSearch
from .marginal import Tally, spaced_ranks
from .tilt import Tilt

# The bins grow as the square root of the rows, between these, and the waves as a third of the cube root.
_LEAST_BINS, _MOST_BINS = 6, 56
_MOST_WAVES = 8
# A tie gets a curve of its own if it has this many times the rows of each value beside it.
_SPIKE_HEIGHT = 2
_MOST_SPIKES = 3
# A curve is left out if less than this share of it is new, given those before it.
_LEAST_NEW_SHARE = 1e-3
# How often the terms are chosen, each time for the last fit.
_SEARCHES = 2
# A fit ends when a step would gain half this in log likelihood, which is what two useless coefficients gain.
_TOLERANCE = 2.0
# A fit that only gives the weights for the next search may end sooner, by this much for each row.
_ROUGH_TOLERANCE = 1e-3
_OFFSET_STEPS = 2
# Single precision cannot tell a smaller variance from 0.
_LEAST_VARIANCE = 1e-7


@dataclass(frozen=True)
class _Sample:
    """All that the likelihood needs of the rows."""

    totals: Array  # for each pattern of inputs: its weight
    sums: Array  # for each pattern: the weighted sum of the curves at its rows' bins
    bin_totals: Array  # for each bin: its weight


def fit_tilt(task: Task, search: TermSearch, tally: Tally, ties: Array) -> tuple[Tilt, Array]:
    """The tilt, and the coefficients of its parameters. `ties` are the positions of the heavy values in the tally."""
    last_values = _bin_ends(tally, ties)
    edges = np.r_[0.0, tally.ranks[last_values]]
    spikes = np.searchsorted(last_values, [tie for tie in ties if _stands_out(tally.rows, tie)][:_MOST_SPIKES])
    curves, offsets = _curves(edges, spikes, len(task.values)), np.log(np.diff(edges))
    coefficients = np.zeros((search.matrix.width, len(curves)))
    if not len(curves):
        return Tilt(edges, offsets, curves), coefficients
    sample = _sample(task, search, np.searchsorted(last_values, tally.position), curves)
    # With ties there is no first stage. The curves up to the normal score then carry the location, and they and the
    # next, which carries the spread, may take any term. All other curves take main effects.
    locations = min(len(spikes), 1) + 1 if len(ties) else 0
    flexible = locations + 1 if len(ties) else 0
    penalties = np.full_like(coefficients, np.inf)
    penalties[search.columns(search.terms.plain), :locations] = WEAK_PENALTY
    penalties[0] = NO_PENALTY
    for searches in range(_SEARCHES + 1):
        likelihood = partial(_likelihood, sample, offsets, curves)
        tolerance = _TOLERANCE if searches == _SEARCHES else max(_TOLERANCE, _ROUGH_TOLERANCE * len(task.values))
        coefficients = minimise(search.matrix, likelihood, penalties, coefficients, tolerance)
        parameters = search.matrix.times(coefficients)
        offsets = _matched_offsets(sample, offsets, curves, parameters)
        if searches == _SEARCHES:
            break
        local = _likelihood(sample, offsets, curves, parameters)
        responses = local.curvature * parameters - local.slope
        for curve, weights in enumerate(local.curvature.T):
            terms = search.terms.every if curve < flexible else search.terms.plain
            choice = search.choose(search.gram(weights, terms), responses[:, curve], terms, curve < locations)
            penalties[:, curve] = choice.penalties
    # A curve that no input moves is part of the offsets.
    moved = coefficients[1:].any(axis=0)
    offsets = offsets + coefficients[0, ~moved] @ curves[~moved]
    return Tilt(edges, offsets, curves[moved]), coefficients[:, moved]


def _stands_out(counts: Array, value: int) -> bool:
    beside = np.r_[0, counts, 0][[value, value + 2]]
    return bool(counts[value] > _SPIKE_HEIGHT * beside.max())


def _bin_ends(tally: Tally, ties: Array) -> Array:
    """The last distinct value of each bin. A heavy tie has a bin to itself."""
    rows, distinct = len(tally.position), len(tally.values)
    wanted = int(np.clip(round(rows**0.5), _LEAST_BINS, _MOST_BINS))
    if distinct <= wanted // 2:
        return np.arange(distinct)
    cuts = np.searchsorted(tally.ranks, spaced_ranks(wanted, rows))
    ends = np.unique(np.r_[cuts, ties - 1, ties, distinct - 1])
    return ends[ends >= 0]


def _curves(edges: Array, spikes: Array, rows: int) -> Array:
    """The largest spike, the normal score, its square, other spikes, then ever finer waves.

    Gram-Schmidt gives them a mean of 0, a variance of 1 and no correlation, over the rows.
    """
    from scipy.special import ndtri

    shares, middles = np.diff(edges), (edges[1:] + edges[:-1]) / 2
    normal, indicators = ndtri(middles), np.eye(len(shares))[spikes]
    orders = range(1, min(_MOST_WAVES, round(rows ** (1 / 3) / 3)) + 1)
    waves = [np.cos(np.pi * order * middles) for order in orders]
    curves = np.ones((1, len(shares)))
    for curve in (*indicators[:1], normal, normal**2, *indicators[1:], *waves):
        new = curve - curves.T @ (curves @ (curve * shares))
        size = np.sqrt(new**2 @ shares)
        if size > _LEAST_NEW_SHARE * np.sqrt(curve**2 @ shares):
            curves = np.vstack([curves, new / size])
    return curves[1:]


def _sample(task: Task, search: TermSearch, bins: Array, curves: Array) -> _Sample:
    weights, patterns = task.effective_weights, search.patterns
    sums = np.array([patterns.summed(weights * curve[bins]) for curve in curves])
    return _Sample(patterns.summed(weights), sums, np.bincount(bins, weights))


def _chances(offsets: Array, curves: Array, parameters: Array) -> tuple[Array, Array]:
    """A row for each bin and a column for each pattern, and each pattern's log(sum of exp(logit))."""
    logits = curves.T.astype(parameters.dtype) @ parameters.T
    logits += offsets[:, None].astype(parameters.dtype)
    return normalised(logits, axis=0)


def _matched_offsets(sample: _Sample, offsets: Array, curves: Array, parameters: Array) -> Array:
    """Offsets under which each bin expects the weight that it has (iterative proportional fitting)."""
    for _ in range(_OFFSET_STEPS):
        expected = _chances(offsets, curves, parameters)[0] @ sample.totals.astype(parameters.dtype)
        offsets = offsets + np.log(sample.bin_totals / expected)
    return offsets


def _likelihood(sample: _Sample, offsets: Array, curves: Array, parameters: Array) -> Local:
    chances, log_sums = _chances(offsets, curves, parameters)
    loss = sample.totals @ log_sums - np.einsum("ji,ij->", sample.sums, parameters) - sample.bin_totals @ offsets
    curves, totals = curves.astype(parameters.dtype), sample.totals.astype(parameters.dtype)
    means = curves @ chances
    variances = np.maximum(curves**2 @ chances - means**2, _LEAST_VARIANCE)

    def bend(direction: Array) -> Array:
        """C d is the covariance of the curves with the change that d makes in the logits."""
        changes = curves.T @ direction.T
        changes -= np.einsum("ji,ij->i", means, direction)
        changes *= chances
        return (curves @ changes * totals).T

    return Local(float(loss), (means * totals - sample.sums).T, (variances * totals).T, bend)
