"""How strong an unrecorded cause must be to explain the direct part away.

After Chernozhukov, Cinelli, Newey, Sharma and Syrgkanis (2022). A cause that explains the share c_y of what is left of
the outcome's variance, and the share c_d of the variance of the weights that compare the two levels, biases the
estimate by at most sqrt(c_y c_d / (1 - c_d)) * sigma * nu.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from ...data.columns import Array
from .input_basis import InputBasis
from .samples import Target
from .smooth_fit import SmoothFit

# No row of A starts with more weight than this many of L, as when a propensity is cut at 0.99.
_MOST_ODDS = 99.0
# Inputs with less strength than this are no measure of what an unrecorded cause might have.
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
    return np.exp(np.minimum(log_odds, np.log(_MOST_ODDS)))


def robustness_values(
    amounts: Sequence[float], residuals: Array, reading: Array, log_odds: Array | None, membership: Target
) -> list[float]:
    """The c_y = c_d at which the bound reaches each amount. The arrays hold the matched rows of the two levels."""
    weights, in_level = membership.weights, membership.values > 0
    sigma2 = np.average(residuals**2, weights=weights)
    # No true odds give weights that vary less than those which the estimate itself needs.
    nu2 = weights.sum() * np.sum(reading**2 / weights)
    if log_odds is not None:
        # The weights are 1 / share in L and -odds / share in A. This form of their variance is blind to small errors.
        odds, share = odds_of(log_odds), np.average(in_level, weights=weights)
        nu2 = max(nu2, np.average(np.where(in_level, 1 + 2 * odds, -(odds**2)), weights=weights) / share**2)
    return [equal_strength(amount**2 / (sigma2 * nu2)) if sigma2 else float(amount != 0) for amount in amounts]


@dataclass(frozen=True)
class InputShares:
    each: Array
    together: float


def outcome_shares(basis: InputBasis, target: Target, fit: SmoothFit, names: Sequence[str]) -> InputShares:
    """The inputs' c_y: of the variance that is left without them, the share that they explain."""

    def left(link: Array) -> float:
        return float(np.average((target.values - target.mean(link)) ** 2, weights=target.weights))

    whole = left(basis.times(fit.coefficients))

    def share(dropped: Sequence[str]) -> float:
        link, freedom = _without(basis, fit, dropped)
        return 1 - whole / left(link) - freedom / target.weights.sum() if whole else 0.0

    return _shares(share, names)


def membership_shares(basis: InputBasis, target: Target, fit: SmoothFit, names: Sequence[str]) -> InputShares:
    """The inputs' c_d: the share of the weights' variance that is lost without them."""

    def variance(link: Array) -> float:
        # nu^2 = E[m / (1 - m)] / E[m]^2 for the propensity m, and E[m / (1 - m)] = E[m (1 + odds)].
        chances = target.weights * expit(link)
        return float(chances @ (1 + odds_of(link)) / chances.sum() ** 2)

    whole, in_level = variance(basis.times(fit.coefficients)), np.average(target.values, weights=target.weights)

    def share(dropped: Sequence[str]) -> float:
        is_all = len(dropped) == len(names)
        link = np.full(len(target.values), logit(in_level)) if is_all else _without(basis, fit, dropped)[0]
        return 1 - variance(link) / whole

    return _shares(share, names)


def _shares(share: Callable[[Sequence[str]], float], names: Sequence[str]) -> InputShares:
    found = np.clip([*(share([name]) for name in names), share(names)], 0, 1 - 1e-9)
    return InputShares(found[:-1], float(found[-1]))


def _without(basis: InputBasis, fit: SmoothFit, names: Sequence[str]) -> tuple[Array, float]:
    """The ridge's link with some inputs' coefficients held at 0, and the degrees of freedom that this gives up.

    The other coefficients move by -V[:, j] V[j, j]^-1 b[j], which is exact for least squares.
    """
    own = np.flatnonzero(sum(basis.shares_of(name) for name in names))
    pull = np.linalg.solve(fit.inverse[np.ix_(own, own)], fit.coefficients[own])
    freedom = np.sum(1 - fit.penalties[own] * fit.inverse[own, own])
    return basis.times(fit.coefficients - fit.inverse[:, own] @ pull), float(freedom)


def benchmarks(names: Sequence[str], of_outcome: InputShares, of_membership: InputShares) -> tuple[str, float, float]:
    """The input whose omission could bias the estimate most, its strength, and that of all the inputs together."""
    bounds = of_outcome.each * of_membership.each / (1 - of_membership.each)
    together = of_outcome.together * of_membership.together / (1 - of_membership.together)
    return names[int(np.argmax(bounds))], equal_strength(float(bounds.max())), equal_strength(together)
