"""How far apart two groups' distributions of scores are."""

import numpy as np

from ...data.columns import Array
from ..stats.estimates import Estimate, Sampling
from ..stats.means import MISS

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


def kl_distance(scores: list[Array], samplings: list[Sampling], numeric: bool, random: np.random.Generator) -> Estimate:
    """Of two sets of scores. The interval comes from resamples of their histograms."""
    low, high = (min(map(np.min, scores)), max(map(np.max, scores))) if numeric else (0, 1)
    counts, resamples = [], []
    for side, sampling in zip(scores, samplings, strict=True):
        shares = histogram(side, sampling.weights, low, high)
        shares /= shares.sum()
        effective_rows = max(1, round(sampling.effective_rows(bin_of(side, low, high, KL_BINS))))
        counts.append(shares * sampling.people)
        resamples.append(random.multinomial(effective_rows, shares, RESAMPLES) * sampling.people / effective_rows)
    distance, resampled = float(symmetric_kl(*counts)), symmetric_kl(*resamples)
    errors, bias = resampled - resampled.mean(), resampled.mean() - distance
    # A distance between small samples is biased, so the truth lies further out on the other side.
    errors -= bias * (errors * bias < 0)
    lowest, highest = np.maximum(distance + np.quantile(errors, [MISS / 2, 1 - MISS / 2]), 0).tolist()
    return Estimate(distance, (lowest, highest))


def ks_of_histograms(first: Array, second: Array) -> float:
    return float(np.abs(np.cumsum(first / first.sum() - second / second.sum())).max())


def ks_distance(scores: list[Array], weights: list[Array]) -> float:
    """Kolmogorov and Smirnov's distance: the largest difference of two selection rates, over all thresholds."""
    distinct, rank = np.unique(np.concatenate(scores), return_inverse=True)
    ranks = np.split(rank, [len(scores[0])])
    return ks_of_histograms(*(np.bincount(*side, len(distinct)) for side in zip(ranks, weights, strict=True)))
