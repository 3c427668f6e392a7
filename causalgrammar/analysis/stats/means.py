"""Means and shares with their intervals and tests, from sums that can be added up over any blocks of rows."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...data.columns import Array
from ...model.scm.groups import LEAST_ROWS

Interval = tuple[float, float]
# The chance that an interval misses.
MISS = 0.05
# With fewer of the rarer outcome than this, a weighted share's own error is too rough to go by.
_FEW_EVENTS = 10


@dataclass(frozen=True)
class Mean:
    rows: int
    value: float
    error: float  # the sandwich estimate: sqrt(n / (n - 1) * sum(w^2 (y - mean)^2)) / sum(w)
    effective_rows: float  # how many unweighted rows would tell as much
    variance: float  # what intervals and tests go by: the error's square, or more in a small group
    is_share: bool
    weighted: bool

    def interval(self, miss: float = MISS) -> Interval | None:
        """Wilson's for a share, and Student's for a number."""
        if self.is_share:
            pull = special.ndtri(miss / 2) ** 2 / self.effective_rows
            half = math.sqrt(pull * self.value * (1 - self.value) + pull**2 / 4)
            low, high = ((self.value + pull / 2 + sign * half) / (1 + pull) for sign in (-1, 1))
            return float(np.clip(low, 0, self.value)), float(np.clip(high, self.value, 1))
        if self.rows < 2:
            return None
        return t_interval(self.value, self.variance, self.effective_rows - 1, miss)

    @property
    def counts(self) -> tuple[int, int]:
        """A share's effective numbers of yeses and noes."""
        return round(self.value * self.effective_rows), round((1 - self.value) * self.effective_rows)


def t_interval(value: float, variance: float, freedom: float, miss: float) -> Interval:
    half = float(-special.stdtrit(max(freedom, 1), miss / 2)) * math.sqrt(variance)
    return value - half, value + half


def welch_freedom(variances: tuple[float, float], rows: tuple[float, float]) -> float:
    """The degrees of freedom of the sum of two variances (Welch and Satterthwaite)."""
    if not (total := sum(variances)):
        return sum(rows)
    return 1 / sum((variance / total) ** 2 / max(count - 1, 1) for variance, count in zip(variances, rows, strict=True))


def group_sums(values: Array, weights: Array, membership: Array, count: int) -> Array:
    """For each group, the sums of 1, w, w^2, w y, w^2 y and w^2 y^2, over the rows that have a value."""
    known = ~np.isnan(values)
    y, w = values[known], weights[known]
    terms = (np.ones(len(y)), w, w**2, w * y, w**2 * y, (w * y) ** 2)
    return np.column_stack([np.bincount(membership[known], term, count) for term in terms])


def means_of(sums: Array, is_share: bool, centre: float = 0.0) -> list[Mean | None]:
    """`centre` was taken from the values before they were summed, so that their squares keep their digits."""
    if not sums[:, 0].any():
        return [None] * len(sums)
    spread = _scatter(sums.sum(axis=0)) / sums[:, 2].sum()
    return [_mean(each, is_share, centre, spread) if each[0] else None for each in sums]


def _scatter(sums: Array) -> float:
    """sum(w^2 (y - mean)^2)."""
    _, weight, squared_weight, total, cross, squares = sums
    mean = total / weight
    return max(0.0, float(squares - 2 * mean * cross + mean**2 * squared_weight))


def _mean(sums: Array, is_share: bool, centre: float, everyones_spread: float) -> Mean:
    rows, weight, squared_weight, total = map(float, sums[:4])
    value, effective = total / weight, weight**2 / squared_weight
    weighted = not math.isclose(effective, rows)
    sandwich = _scatter(sums) / weight**2
    variance = sandwich * rows / max(rows - 1, 1)
    error = math.sqrt(variance)
    if is_share:
        value = min(1.0, value)
        if weighted and min(value, 1 - value) * effective >= _FEW_EVENTS:
            effective = value * (1 - value) / sandwich
    elif rows < LEAST_ROWS:
        # A few people may happen to be alike, which is no sign that their mean is well known.
        variance = max(variance, everyones_spread / effective)
    return Mean(int(rows), value + centre, error, effective if weighted else rows, variance, is_share, weighted)


def p_value(first: Mean, second: Mean) -> float | None:
    """Fisher's exact test for shares, and Welch's for numbers and for weighted shares with counts to spare."""
    if first.is_share and (not (first.weighted or second.weighted) or min(*first.counts, *second.counts) < _FEW_EVENTS):
        from scipy.stats import fisher_exact

        return float(fisher_exact([first.counts, second.counts]).pvalue)
    if min(first.rows, second.rows) < 2:
        return None
    distance, variance = abs(first.value - second.value), first.variance + second.variance
    if not variance:
        return float(distance == 0)
    return float(2 * special.stdtr(_freedom(first, second), -distance / math.sqrt(variance)))


def _freedom(first: Mean, second: Mean) -> float:
    return welch_freedom((first.variance, second.variance), (first.effective_rows, second.effective_rows))


def difference_interval(first: Mean, second: Mean, miss: float) -> Interval | None:
    """For first - second: Newcombe's from the two Wilson intervals, or Welch's for numbers."""
    difference, one, other = first.value - second.value, first.interval(miss), second.interval(miss)
    if one is None or other is None:
        return None
    if not first.is_share:
        return t_interval(difference, first.variance + second.variance, _freedom(first, second), miss)
    below = math.hypot(first.value - one[0], other[1] - second.value)
    above = math.hypot(one[1] - first.value, second.value - other[0])
    return difference - below, difference + above


def ratio_interval(top: Mean, bottom: Mean) -> Interval | None:
    """From the two means' own intervals, so that a share of 0 has one too (Donner and Zou's MOVER).

    An end is the ratio r at which the like end of the interval of top - r * bottom is 0.
    """
    one, other = top.interval(), bottom.interval()
    if one is None or other is None or other[0] <= 0:
        return None

    ratio = top.value / bottom.value
    top_low, top_high, bottom_low, bottom_high = (max(end, 0) / bottom.value for end in (*one, *other))

    def terms(top_end: float, bottom_end: float) -> tuple[float, float, float]:
        constant, squared = top_end * (2 * ratio - top_end), bottom_end * (2 - bottom_end)
        return constant, squared, ratio + math.sqrt(max(0.0, ratio * ratio - constant * squared))

    # The roots of squared * r^2 - 2 * ratio * r + constant, each in the form whose divisor is above 0.
    constant, _, root = terms(top_low, bottom_high)
    low = constant / root if constant else 0.0
    _, squared, root = terms(top_high, bottom_low)
    return low, root / squared
