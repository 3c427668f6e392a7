"""Two groups compared within strata, and pooled over them: Mantel and Haenszel's test, and its like for a number.

Each stratum counts by n1 n2 / (n1 + n2), so the pooled difference is that of least squares with their fixed effects.
"""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array
from ...model.scm.groups import LEAST_ROWS
from .exact import stratified_p
from .means import Interval, t_interval, t_test, welch_freedom

# Up to this variance of a group's count of yeses, the test is exact. Beyond it the normal curve is as good.
_EXACT_VARIANCE = 200.0


@dataclass(frozen=True)
class Pooled:
    """Each pair holds the group's figure and then the other's, over the strata that have both."""

    rows: tuple[int, int]
    means: tuple[float, float]
    variance: float  # of the means' difference
    freedom: float
    p: float | None

    def interval(self, miss: float) -> Interval:
        return t_interval(self.means[0] - self.means[1], self.variance, self.freedom, miss)


def pooled(
    values: Array, weights: Array, in_group: Array, strata: Array, is_share: bool, clusters: Array | None, people: Array
) -> Pooled | None:
    """The arrays hold the two groups' rows that have a value. None if no stratum has both groups."""
    count = int(strata.max(initial=0)) + 1
    shared = np.all([np.bincount(strata[side], minlength=count) > 0 for side in (in_group, ~in_group)], axis=0)
    if not (kept := shared[strata]).any():
        return None
    values, weights, in_group, people = values[kept], weights[kept], in_group[kept], people[kept]
    stratum, sides = np.unique(strata[kept], return_inverse=True)[1], (in_group, ~in_group)
    sizes, weight = np.bincount(stratum, people), np.bincount(stratum, weights)

    def centred(column: Array) -> Array:
        return column - (np.bincount(stratum, weights * column) / weight)[stratum]

    contrast, deviations = centred(in_group * 1.0), centred(values)
    # A row's pull on the difference. The group's pulls add up to 1, and the other's to -1.
    pulls = weights * contrast / (weights @ contrast**2)
    means = float(pulls[in_group] @ values[in_group]), -float(pulls[~in_group] @ values[~in_group])
    # Fitting shrinks each residual, most of all in a small stratum, and HC2 restores it.
    leverage = (weights / weight[stratum] + pulls * contrast) / people
    terms = pulls * (deviations - (means[0] - means[1]) * contrast) / np.sqrt(np.maximum(1 - leverage, 1e-6))
    if clusters is None:
        variances = [float(np.sum(terms[side] ** 2 / people[side])) for side in sides]
        units = [float(1 / np.sum(pulls[side] ** 2 / people[side])) for side in sides]
        variance, freedom = sum(variances), welch_freedom((variances[0], variances[1]), (units[0], units[1]))
    else:
        units = [len(np.unique(clusters[kept][side])) for side in sides]
        freedom = min(units) - 1
        variance = float(np.sum(np.bincount(clusters[kept], terms) ** 2)) * (1 + 1 / max(freedom, 1))
    # The variance if the labels were dealt at random within each stratum.
    spreads = np.bincount(stratum, weights * deviations**2) / weight * sizes / (sizes - 1)
    by_chance = float(spreads @ np.bincount(stratum, pulls**2 / people))
    if is_share or min(units) < LEAST_ROWS:
        # A few people may happen to be alike, and a rare outcome may happen not to show.
        variance = max(variance, by_chance)
    rows = int(people[in_group].sum()), int(people[~in_group].sum())
    p = t_test(means[0] - means[1], variance, freedom) if min(units) > 1.5 else None
    if is_share and clusters is None and np.allclose(weights / people, weights[0] / people[0]):
        p = _mantel_haenszel(
            *(np.bincount(stratum, people * each) for each in (values * in_group, in_group, values, 1))
        )
    return Pooled(rows, means, variance, freedom, p)


def _mantel_haenszel(yeses: Array, rows: Array, all_yeses: Array, all_rows: Array) -> float:
    expected = rows * all_yeses / all_rows
    variance = float(np.sum(expected * (all_rows - rows) * (all_rows - all_yeses) / all_rows / (all_rows - 1)))
    if variance <= _EXACT_VARIANCE:
        return stratified_p(yeses, rows, all_yeses, all_rows)
    return t_test(float(np.sum(yeses - expected)), variance, np.inf)
