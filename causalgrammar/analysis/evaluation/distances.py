"""How far apart two groups' distributions of scores are."""

import numpy as np

from ...data.columns import Array
from ..stats.estimates import LEVEL, Estimate

KL_BINS = 10
RESAMPLES = 500


def bin_of(scores: Array, low: float, high: float, bins: int) -> Array:
    return np.clip((scores - low) / (high - low or 1) * bins, 0, bins - 1).astype(int)


def histogram(scores: Array, weights: Array, low: float, high: float, bins: int = KL_BINS) -> Array:
    return np.bincount(bin_of(scores, low, high, bins), weights, bins)


def symmetric_kl(first: Array, second: Array) -> Array:
    """sum((p - q) log(p / q)) of two histograms of rows, with half a row added to each bin."""
    p, q = ((counts + 0.5) / (counts + 0.5).sum(axis=-1, keepdims=True) for counts in (first, second))
    return ((p - q) * np.log(p / q)).sum(axis=-1)


def kl_distance(scores: list[Array], weights: list[Array], numeric: bool, random: np.random.Generator) -> Estimate:
    """Of two sets of scores. The interval comes from resamples of their histograms."""
    low, high = (min(map(np.min, scores)), max(map(np.max, scores))) if numeric else (0, 1)
    counts, resamples = [], []
    for side, weight in zip(scores, weights, strict=True):
        shares = histogram(side, weight, low, high)
        shares /= shares.sum()
        # Kish's effective size: unequal weights tell as much as this many equal ones.
        effective_rows = round(weight.sum() ** 2 / (weight**2).sum())
        counts.append(shares * len(side))
        resamples.append(random.multinomial(effective_rows, shares, RESAMPLES) * len(side) / effective_rows)
    distance, resampled = float(symmetric_kl(*counts)), symmetric_kl(*resamples)
    errors, bias = resampled - resampled.mean(), resampled.mean() - distance
    # A distance between small samples is biased, so the truth lies further out on the other side.
    errors -= bias * (errors * bias < 0)
    lowest, highest = np.maximum(distance + np.quantile(errors, [(1 - LEVEL) / 2, (1 + LEVEL) / 2]), 0).tolist()
    return Estimate(distance, (lowest, highest))


def ks_of_histograms(first: Array, second: Array) -> float:
    return float(np.abs(np.cumsum(first / first.sum() - second / second.sum())).max())


def ks_distance(scores: list[Array], weights: list[Array]) -> float:
    """Kolmogorov and Smirnov's distance: the largest difference of two selection rates, over all thresholds."""
    distinct, rank = np.unique(np.concatenate(scores), return_inverse=True)
    ranks = np.split(rank, [len(scores[0])])
    return ks_of_histograms(*(np.bincount(*side, len(distinct)) for side in zip(ranks, weights, strict=True)))
