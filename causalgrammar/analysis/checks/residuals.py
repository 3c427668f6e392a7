"""What a regression leaves of some columns, and whether two such leftovers go together.

This is the generalised covariance measure (Shah and Peters, 2020). With leftovers a and b, and weights w, the sum
t = sum(w a b) is near normal about 0 under independence, with the variance V = sum((w a b)^2). So t' V^-1 t is
chi-squared, even where the spread differs between rows. With clusters, V squares each cluster's sum instead.
"""

import numpy as np

from ...data.columns import Array, Variable, present
from ...model.numerics.matrix import Matrix, least_squares
from ..stats.clusters import cluster_sums
from .sample import design_effect

# Directions weaker than this, beside the strongest, are rounding error.
_NEGLIGIBLE = 1e-11
# Of a standardised column, a smaller leftover means that the regression explains it all.
_LEAST_SPREAD = 1e-6
# A design may have more columns than there are clusters, and then most of them vary within clusters and cost little.
_LEAST_UNSPENT = 0.25


def leftovers(matrix: Matrix, targets: Array, weights: Array) -> Array:
    """Each target, less its weighted least-squares fit on the matrix, whose columns may be collinear."""
    return targets - matrix.times(least_squares(matrix, targets, weights=weights))


def whitened(side: Array, weights: Array) -> Array:
    """Mixes of the columns that are uncorrelated, each with a weighted mean square of 1. There may be none."""
    strengths, directions = np.linalg.eigh(side.T @ (side * weights[:, None]) / weights.sum())
    kept = strengths > max(_LEAST_SPREAD**2, _NEGLIGIBLE * strengths.max(initial=0))
    return side @ (directions[:, kept] / np.sqrt(strengths[kept]))


def largest_correlation(first: Array, second: Array, weights: Array) -> float:
    """Between any mix of one whitened side and any mix of the other."""
    return float(np.linalg.norm((first * weights[:, None]).T @ second / weights.sum(), 2))


def covariance_p_value(
    first: Array, second: Array, weights: Array, fitted_columns: int, clusters: Array | None = None
) -> float:
    from scipy.special import chdtrc

    rows = len(weights)
    products = ((first * weights[:, None])[:, :, None] * second[:, None, :]).reshape(rows, -1)
    effective_rows = float(rows)
    if clusters is not None:
        effective_rows /= max(design_effect(column, clusters) for column in products.T)
        products = np.column_stack([cluster_sums(column, clusters) for column in products.T])
    scatter = products.T @ products
    # Where few rows bear on a product, its own scatter is too small, so the scatter under independence is a floor.
    floor = np.kron(weights**2 @ first**2, (second**2).mean(axis=0))
    own = np.diag(scatter)
    scatter = scatter + np.diag(np.where(floor > 2 * own, floor - own, 0))
    strengths, directions = np.linalg.eigh(scatter)
    kept = strengths > _NEGLIGIBLE * strengths[-1]
    statistic = ((products.sum(axis=0) @ directions[:, kept]) ** 2 / strengths[kept]).sum()
    # Fitted leftovers are smaller than the true ones, which would inflate the statistic.
    return float(chdtrc(max(1, int(kept.sum())), statistic * max(1 - fitted_columns / effective_rows, _LEAST_UNSPENT)))


def rank_shares(values: Array) -> Array:
    """Each number's middle rank, as a share strictly between 0 and 1."""
    _, position, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - (counts - 1) / 2) / (len(values) + 1))[position]


def standardised(columns: Array) -> Array:
    """A constant column becomes zeros: its rounding error must not be blown up into a signal."""
    spread = columns.std(axis=0)
    varies = spread > 1e-12 * np.abs(columns).max(axis=0)
    return (columns - columns.mean(axis=0)) / np.where(varies, spread, np.inf)


def number_features(values: Array) -> Array:
    """A number as itself, its normal score and that score's square, all 0 where it is missing."""
    from scipy.special import ndtri

    known, features = present(values), np.zeros((len(values), 3))
    if known.any():
        normal = ndtri(rank_shares(values[known]))
        features[known] = standardised(np.column_stack([values[known], normal, normal**2]))
    return features


def level_features(variable: Variable, codes: Array, most: int) -> Array:
    """Indicators of the commonest levels. One level is always left out, since the others imply it."""
    return (codes[:, None] == commonest(codes)[: min(most, max(1, variable.width - 1))]).astype(float)


def commonest(codes: Array) -> Array:
    """The codes that occur, the most frequent first."""
    counts = np.bincount(codes)
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
