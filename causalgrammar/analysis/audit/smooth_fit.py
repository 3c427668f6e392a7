"""A ridge regression, plain or logistic, that finds how much to shrink each block of columns."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.special import logit

from ..._notices import checkpoint
from ...data.columns import Array
from .input_basis import InputBasis
from .samples import Target

# The shrinkage need not be found exactly: what the fit misses, the other regression makes up.
_ROUNDS = 6
# A pool's usual size counts for this many coefficients, so that no input is shrunk to nothing.
_PRIOR_COEFFICIENTS = 0.5
# A unit of log-odds is about half the spread of a yes-or-no outcome.
_LOG_ODDS_PER_SPREAD = 2.0
_LEAST_NOISE = 1e-6
_HALVINGS = 8


@dataclass(frozen=True)
class SmoothFit:
    coefficients: Array
    penalties: Array  # the fit minimises loss + sum(penalties * coefficients^2) / 2
    curvature: Array  # of that sum, at the coefficients
    inverse: Array  # of the curvature; times `noise`, it is the coefficients' covariance
    noise: float  # the variance of what is left, or 1 for a logistic fit


def smooth_fit(basis: InputBasis, target: Target) -> SmoothFit:
    """Newton's steps take turns with MacKay's update of each pool's variance: sum(b^2) / degrees of freedom."""
    widths = [block.width for block in basis.blocks]
    pools, pool = np.unique(np.repeat([block.pool for block in basis.blocks], widths), return_inverse=True)
    usual = np.repeat([block.usual_size for block in basis.blocks], widths) ** 2
    coefficients, noise = np.zeros(basis.width), 1.0
    if target.binary:
        usual *= _LOG_ODDS_PER_SPREAD**2
        coefficients[0] = logit((target.weights @ target.values + 0.5) / (target.weights.sum() + 1))
    variances, link = usual, basis.times(coefficients)
    gram = basis.gram(target.weights * target.slope(link))
    for _ in range(_ROUNDS):
        checkpoint()
        penalties = noise / variances
        curvature = gram + np.diag(penalties)
        inverse = _inverse(curvature)
        step = inverse @ _gradient(basis, target, link, penalties, coefficients)
        coefficients, link = _stepped(basis, target, penalties, coefficients, link, step)
        freedom = 1 - penalties * np.diag(inverse)
        found = (np.bincount(pool, coefficients**2)[pool] + _PRIOR_COEFFICIENTS * usual) / (
            np.bincount(pool, freedom)[pool] + _PRIOR_COEFFICIENTS
        )
        variances = np.where(pools[pool] == "", usual, found)
        if target.binary:
            gram = basis.gram(target.weights * target.slope(link))
        else:
            noise = max(2 * target.loss(link) / max(target.weights.sum() - freedom.sum(), 1), _LEAST_NOISE)
    return SmoothFit(coefficients, penalties, curvature, inverse, noise)


def refitted(basis: InputBasis, target: Target, fit: SmoothFit, curvature: Array) -> Array:
    """The coefficients for other weights, under the same penalties. `curvature` is the new sum's, near the fit."""
    factor = cho_factor(curvature, check_finite=False)
    coefficients, link = fit.coefficients, basis.times(fit.coefficients)
    # One step is exact for least squares.
    for _ in range(3 if target.binary else 1):
        step = cho_solve(factor, _gradient(basis, target, link, fit.penalties, coefficients), check_finite=False)
        coefficients, link = _stepped(basis, target, fit.penalties, coefficients, link, step)
    return coefficients


def _gradient(basis: InputBasis, target: Target, link: Array, penalties: Array, coefficients: Array) -> Array:
    return basis.totals(target.weights * (target.values - target.mean(link))) - penalties * coefficients


def _stepped(
    basis: InputBasis, target: Target, penalties: Array, coefficients: Array, link: Array, step: Array
) -> tuple[Array, Array]:
    """A logistic step can overshoot, so it is halved until it helps."""
    change = basis.times(step)
    if not target.binary:
        return coefficients + step, link + change
    before = target.loss(link) + penalties @ coefficients**2 / 2
    for size in 0.5 ** np.arange(_HALVINGS):
        moved = coefficients + size * step
        if target.loss(link + size * change) + penalties @ moved**2 / 2 <= before:
            return moved, link + size * change
    return coefficients, link


def _inverse(matrix: Array) -> Array:
    upper = np.triu(lapack.dpotri(cho_factor(matrix, check_finite=False)[0])[0])
    return upper + np.triu(upper, 1).T
