"""Exact tests, for groups too small for the normal approximation. Each p is twice the smaller tail."""

import math

import numpy as np

from ...data.columns import Array

# Values are rounded so that a group's sum is a whole number below this.
_STEPS = 2**13
# The transform's rounding errors hide any chance below this.
_LEAST_CHANCE = 1e-10


def permutation_p(first: Array, second: Array) -> float:
    """Pitman's test of two means, over every way to deal these values into groups of the same sizes.

    The sums of k values have the generating function e_k(z^v1, z^v2, ...). Newton's identities give that from the
    values' histogram, so the work grows with the smaller group alone.
    """
    few, many = sorted((first, second), key=len)
    values, size = np.concatenate([few, many]), len(few)
    if not (spread := np.ptp(values)):
        return 1.0
    steps = np.rint((values - values.min()) / spread * ((_STEPS - 1) // size)).astype(np.int64)
    transform, frequencies = np.fft.fft(np.bincount(steps, minlength=_STEPS)), np.arange(_STEPS // 2 + 1)
    power_sums = np.array([(-1) ** (j - 1) * transform[j * frequencies % _STEPS] for j in range(1, size + 1)])
    subsets = np.ones((size + 1, len(frequencies)), complex)
    for k in range(1, size + 1):
        subsets[k] = np.einsum("jf,jf->f", subsets[k - 1 :: -1], power_sums[:k]) / k
    chances = np.fft.irfft(subsets[size] / float(math.comb(len(values), size)), _STEPS)
    return _two_tailed(chances, int(steps[:size].sum()))


def stratified_p(yeses: Array, rows: Array, all_yeses: Array, all_rows: Array) -> float:
    """The exact form of Mantel and Haenszel's test: a group's yeses over all strata, given each stratum's margins."""
    from scipy.stats import hypergeom

    chances, least = np.ones(1), np.maximum(0, rows + all_yeses - all_rows)
    for low, drawn, marked, total in zip(least, rows, all_yeses, all_rows, strict=True):
        if (high := min(drawn, marked)) > low:
            chances = np.convolve(chances, hypergeom.pmf(np.arange(low, high + 1), total, marked, drawn))
    return _two_tailed(chances, int(yeses.sum() - least.sum()))


def _two_tailed(chances: Array, seen: int) -> float:
    return float(np.clip(2 * min(chances[: seen + 1].sum(), chances[seen:].sum()), _LEAST_CHANCE, 1))
