"""Where each group stands in the spread of a numeric outcome, as pay-gap reports give it."""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array
from ...model.numerics.weighted import weighted_median

_QUARTERS = 4


@dataclass(frozen=True)
class Standing:
    median: float
    quartile_shares: tuple[float, ...]  # the group's share of each quarter of all people, from the lowest
    above_median: float  # the share of the group that is above everyone's median


def _median(values: Array, weights: Array) -> float:
    """With equal weights, the usual median, which may lie halfway between two values."""
    return weighted_median(values, weights if np.ptp(weights) else None)


def standings(values: Array, weights: Array, membership: Array, count: int) -> list[Standing | None]:
    known = ~np.isnan(values)
    if not known.any():
        return [None] * count
    values, weights, membership = values[known], weights[known], membership[known]
    quarters = [np.bincount(membership, weights * part, count) for part in _in_quarters(values, weights)]
    shares = np.array(quarters) / (weights.sum() / _QUARTERS)
    above = values > _median(values, weights)
    ends = np.cumsum(np.bincount(membership, minlength=count))
    found: list[Standing | None] = []
    for group, rows in enumerate(np.split(np.argsort(membership, kind="stable"), ends[:-1])):
        if not len(rows):
            found.append(None)
            continue
        share_above = float(np.average(above[rows], weights=weights[rows]))
        median = _median(values[rows], weights[rows])
        found.append(Standing(median, tuple(shares[:, group].tolist()), share_above))
    return found


def _in_quarters(values: Array, weights: Array) -> list[Array]:
    """How much of each row is in each quarter. People tied across a boundary are shared out evenly."""
    place = np.unique(values, return_inverse=True)[1]
    mass = np.bincount(place, weights) / weights.sum()
    start = np.cumsum(mass) - mass
    below = [np.clip((quarter / _QUARTERS - start) / mass, 0, 1) for quarter in range(_QUARTERS + 1)]
    return [part[place] for part in np.diff(below, axis=0)]
