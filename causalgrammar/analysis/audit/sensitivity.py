"""How strong an unrecorded cause must be to explain the direct part away.

After Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis (2022). A cause that explains the share c_y of what is left of
the outcome's variance, and the share c_d of the variance of the weights that compare the two levels, biases the
estimate by at most sqrt(c_y c_d / (1 - c_d)) * sigma * nu.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...data.columns import Array
from .adjusted_gaps import MOST_ODDS
from .input_basis import InputBasis
from .smooth_fit import SmoothFit, Target

_NEXT_TO_NOTHING = 0.02


@dataclass(frozen=True)
class Sensitivity:
    """Every strength is the share c_y = c_d at which a cause would bias the estimate as much."""

    robustness: float  # the strength that brings the estimate to 0
    interval_robustness: float = 0.0  # the strength that brings the near end of its joint interval to 0
    strongest_input: str | None = None  # None if no input is recorded
    strongest_strength: float | None = None
    block_strength: float | None = None  # of all the inputs together, since those that go together mask each other

    @property
    def benchmark(self) -> float | None:
        """The strength to hold a cause against. None if the inputs explain too little for that to tell anything."""
        strength = max(self.strongest_strength or 0.0, self.block_strength or 0.0)
        return strength if strength >= _NEXT_TO_NOTHING else None


def equal_strength(bias_squared: float) -> float:
    """The c for which c^2 / (1 - c) is this much."""
    return 2 / (1 + math.sqrt(1 + 4 / bias_squared)) if bias_squared > 0 else 0.0


def odds_of(log_odds: Array) -> Array:
    return np.exp(np.minimum(log_odds, np.log(MOST_ODDS)))


def robustness_value(estimate: float, residuals: Array, odds: Array, in_level: Array, weights: Array) -> float:
    """The c_y = c_d at which the bound reaches the estimate. The arrays hold the rows of the two levels."""
    share = np.average(in_level, weights=weights)
    sigma2 = np.average(residuals**2, weights=weights)
    # The weights are 1 / share in L and -odds / share in A. This form of their variance is blind to small errors.
    nu2 = np.average(np.where(in_level, 1 + 2 * odds, -(odds**2)), weights=weights) / share**2
    least = 1 / (share * (1 - share))
    if nu2 < least:
        # No true odds give so little, so take the weights as they are.
        nu2 = max(least, np.average(np.where(in_level, 1, odds**2), weights=weights) / share**2)
    return equal_strength(estimate**2 / (sigma2 * nu2)) if sigma2 else float(estimate != 0)


def outcome_shares(basis: InputBasis, target: Target, fit: SmoothFit, names: Sequence[str]) -> Array:
    """Each input's c_y: of the variance that is left without it, the share that it explains."""

    def left(link: Array) -> float:
        return float(np.average((target.values - target.mean(link)) ** 2, weights=target.weights))

    whole, shares = left(basis.times(fit.coefficients)), []
    for name in names:
        link, freedom = _without(basis, fit, name)
        shares.append(1 - whole / left(link) - freedom / target.weights.sum() if whole else 0.0)
    return np.clip(shares, 0, 1)


def membership_shares(basis: InputBasis, target: Target, fit: SmoothFit, names: Sequence[str]) -> Array:
    """Each input's c_d: the share of the weights' variance that is lost without it."""

    def variance(link: Array) -> float:
        # nu^2 = E[m / (1 - m)] / E[m]^2 for the propensity m, and E[m / (1 - m)] = E[m (1 + odds)].
        chances = target.weights * expit(link)
        return float(chances @ (1 + odds_of(link)) / chances.sum() ** 2)

    whole = variance(basis.times(fit.coefficients))
    return np.clip([1 - variance(_without(basis, fit, name)[0]) / whole for name in names], 0, 1 - 1e-9)


def _without(basis: InputBasis, fit: SmoothFit, name: str) -> tuple[Array, float]:
    """The ridge's link with one input's coefficients held at 0, and the degrees of freedom that this gives up.

    The other coefficients move by -V[:, j] V[j, j]^-1 b[j], which is exact for least squares.
    """
    own = np.flatnonzero(basis.shares_of(name))
    pull = np.linalg.solve(fit.inverse[np.ix_(own, own)], fit.coefficients[own])
    freedom = np.sum(1 - fit.penalties[own] * fit.inverse[own, own])
    return basis.times(fit.coefficients - fit.inverse[:, own] @ pull), float(freedom)


def strongest(names: Sequence[str], of_outcome: Array, of_membership: Array) -> tuple[str, float]:
    """The input whose omission could bias the estimate most, and its strength on the robustness value's scale."""
    bounds = of_outcome * of_membership / (1 - of_membership)
    return names[int(np.argmax(bounds))], equal_strength(float(bounds.max()))
