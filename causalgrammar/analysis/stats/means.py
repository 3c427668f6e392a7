"""Means and shares with their intervals and tests, from sums that can be added up over any blocks of rows."""

import math
from dataclasses import dataclass, field, replace
from statistics import NormalDist

import numpy as np

from ...data.columns import Array
from ...model.scm.groups import LEAST_ROWS

Interval = tuple[float, float]
# The chance that an interval misses.
MISS = 0.05
# With fewer of the rarer outcome than this, a weighted share's own error is too rough to go by.
_FEW_EVENTS = 10
# The same holds for any mean whose rows lie in fewer clusters than this.
_FEW_CLUSTERS = 10


@dataclass(frozen=True, eq=False)
class ClusterTerms:
    """A mean's influence terms, summed within each cluster that has some of its rows."""

    codes: Array  # in rising order
    terms: Array


@dataclass(frozen=True)
class Mean:
    rows: int
    value: float
    error: float  # the sandwich estimate: sqrt(n / (n - 1) * sum(w^2 (y - mean)^2)) / sum(w)
    effective_rows: float  # how many unweighted rows would tell as much
    variance: float  # what intervals and tests go by: the error's square, or more in a small group
    is_share: bool
    weighted: bool
    clusters: ClusterTerms | None = field(default=None, repr=False)

    @property
    def units(self) -> int:
        """How many independent observations there are: clusters, or else rows."""
        return len(self.clusters.codes) if self.clusters else self.rows

    @property
    def freedom(self) -> float:
        return (self.units if self.clusters else self.effective_rows) - 1

    @property
    def is_plain(self) -> bool:
        """Whether its rows are independent and count alike, as an exact test needs."""
        return not (self.weighted or self.clusters)

    def interval(self, miss: float = MISS) -> Interval | None:
        """Wilson's for a share, and Student's for a number."""
        if self.is_share:
            quantile = _t_quantile(self.freedom, miss) if self.clusters else NormalDist().inv_cdf(miss / 2)
            pull = quantile**2 / self.effective_rows
            half = math.sqrt(pull * self.value * (1 - self.value) + pull**2 / 4)
            low, high = ((self.value + pull / 2 + sign * half) / (1 + pull) for sign in (-1, 1))
            return float(np.clip(low, 0, self.value)), float(np.clip(high, self.value, 1))
        if self.units < 2:
            return None
        return t_interval(self.value, self.variance, self.freedom, miss)

    @property
    def counts(self) -> tuple[int, int]:
        """A share's effective numbers of yeses and noes."""
        return round(self.value * self.effective_rows), round((1 - self.value) * self.effective_rows)


def _t_quantile(freedom: float, miss: float) -> float:
    # Opening a model imports this module, and `predict` must not wait for scipy.
    from scipy.special import stdtrit

    return float(-stdtrit(max(freedom, 1), miss / 2))


def t_interval(value: float, variance: float, freedom: float, miss: float) -> Interval:
    half = _t_quantile(freedom, miss) * math.sqrt(variance)
    return value - half, value + half


def welch_freedom(variances: tuple[float, float], rows: tuple[float, float]) -> float:
    """The degrees of freedom of the sum of two variances (Welch and Satterthwaite)."""
    if not (total := sum(variances)):
        return sum(rows)
    return 1 / sum((variance / total) ** 2 / max(count - 1, 1) for variance, count in zip(variances, rows, strict=True))


def group_sums(values: Array, weights: Array, membership: Array, count: int, people: Array | None = None) -> Array:
    """For each group, the sums of 1, w, w^2, w y, w^2 y and w^2 y^2, over the people who have a value.

    A row stands for as many identical `people` as that array says, who share its weight between them.
    """
    known = ~np.isnan(values)
    times = np.ones(known.sum()) if people is None else people[known]
    y, w = values[known], weights[known] / times
    terms = (1, w, w**2, w * y, w**2 * y, (w * y) ** 2)
    return np.column_stack([np.bincount(membership[known], times * term, count) for term in terms])


def means_by_group(
    values: Array,
    weights: Array,
    membership: Array,
    count: int,
    is_share: bool,
    clusters: Array | None = None,
    people: Array | None = None,
) -> list[Mean | None]:
    """Each group's mean, or None if it has no value. The means remember their clusters, for tests between them."""
    known = ~np.isnan(values)
    centre = 0.0 if is_share or not known.any() else float(np.median(values[known]))
    means = means_of(group_sums(values - centre, weights, membership, count, people), is_share, centre)
    if clusters is None or not known.any():
        return means
    times = np.ones(known.sum()) if people is None else people[known]
    return _clustered(means, values[known], weights[known], membership[known], clusters[known], times)


def _clustered(
    means: list[Mean | None], values: Array, weights: Array, membership: Array, clusters: Array, people: Array
) -> list[Mean | None]:
    """The same means with cluster-robust errors. A cell holds one group's rows in one cluster."""
    width = int(clusters.max()) + 1
    cells, cell = np.unique(membership.astype(np.int64) * width + clusters, return_inverse=True)
    deviations = values - (overall := np.average(values, weights=weights))
    cell_weights, cell_totals = np.bincount(cell, weights), np.bincount(cell, weights * deviations)
    squared_weights = np.bincount(cell, weights**2 / people)
    # The correlation within clusters, over all groups, serves a group that is too small to show its own.
    squares = float(np.sum((weights * deviations) ** 2 / people))
    spread, pairs = squares / squared_weights.sum(), cell_weights**2 - squared_weights
    most = spread * pairs.sum()
    within = float(np.clip((cell_totals @ cell_totals - squares) / most, 0, 1)) if most > 0 else 0.0
    ends = np.searchsorted(cells, np.arange(len(means) + 1) * width)
    found: list[Mean | None] = []
    for mean, own in zip(means, map(slice, ends[:-1], ends[1:]), strict=True):
        if mean is None:
            found.append(None)
            continue
        weight = cell_weights[own].sum()
        terms = (cell_totals[own] - cell_weights[own] * (mean.value - overall)) / weight
        effective = float(weight**2 / (squared_weights[own].sum() + within * pairs[own].sum()))
        found.append(_with_clusters(mean, ClusterTerms(cells[own] % width, terms), effective, spread))
    return found


def _with_clusters(mean: Mean, clusters: ClusterTerms, effective: float, everyones_spread: float) -> Mean:
    count = len(clusters.codes)
    variance = float(clusters.terms @ clusters.terms) * count / max(count - 1, 1)
    error, is_rough = math.sqrt(variance), count < _FEW_CLUSTERS or mean.rows < LEAST_ROWS
    spread = mean.value * (1 - mean.value) if mean.is_share else everyones_spread
    if is_rough or (mean.is_share and min(mean.value, 1 - mean.value) * effective < _FEW_EVENTS):
        variance = max(variance, spread / effective)
    if mean.is_share and spread and variance:
        # Clusters that happen to be balanced do not make a share better known than its rows would.
        effective = min(spread / variance, mean.rows)
    return replace(mean, error=error, effective_rows=effective, variance=variance, clusters=clusters)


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
    """Fisher's exact test for shares. Welch's for numbers, and for weighted or clustered shares with many events."""
    if min(first.units, second.units) < 2 and (first.clusters or not first.is_share):
        return None
    if first.is_share and ((first.is_plain and second.is_plain) or min(*first.counts, *second.counts) < _FEW_EVENTS):
        from scipy.stats import fisher_exact

        return float(fisher_exact([first.counts, second.counts]).pvalue)
    return t_test(first.value - second.value, _difference_variance(first, second), _freedom(first, second))


def t_test(value: float, variance: float, freedom: float) -> float:
    from scipy.special import stdtr

    if not variance:
        return float(value == 0)
    return float(2 * stdtr(max(freedom, 1), -abs(value) / math.sqrt(variance)))


def _correlation(first: Mean, second: Mean) -> float:
    """Two groups' means err together where they share clusters."""
    if not (first.clusters and second.clusters and first.error and second.error):
        return 0.0
    one, other = first.clusters, second.clusters
    _, in_one, in_other = np.intersect1d(one.codes, other.codes, assume_unique=True, return_indices=True)
    sizes = np.linalg.norm(one.terms) * np.linalg.norm(other.terms)
    return float(np.clip(one.terms[in_one] @ other.terms[in_other] / sizes, -1, 1))


def _apart(one: float, other: float, correlation: float) -> float:
    """The spread of a difference, from the spreads of its two sides."""
    return math.sqrt(max(0.0, one**2 + other**2 - 2 * correlation * one * other))


def _difference_variance(first: Mean, second: Mean) -> float:
    return _apart(math.sqrt(first.variance), math.sqrt(second.variance), _correlation(first, second)) ** 2


def _freedom(first: Mean, second: Mean) -> float:
    freedom = welch_freedom((first.variance, second.variance), (first.freedom + 1, second.freedom + 1))
    if first.clusters and second.clusters:
        return min(freedom, len(np.union1d(first.clusters.codes, second.clusters.codes)) - 1)
    return freedom


def difference_error(first: Mean, second: Mean) -> float | None:
    """The standard error of first - second."""
    if min(first.units, second.units) < 2:
        return None
    return _apart(first.error, second.error, _correlation(first, second))


def difference_interval(first: Mean, second: Mean, miss: float = MISS) -> Interval | None:
    """For first - second: Newcombe's from the two Wilson intervals, or Welch's for numbers."""
    difference, one, other = first.value - second.value, first.interval(miss), second.interval(miss)
    if one is None or other is None:
        return None
    if not first.is_share:
        return t_interval(difference, _difference_variance(first, second), _freedom(first, second), miss)
    correlation = _correlation(first, second)
    below = _apart(first.value - one[0], other[1] - second.value, correlation)
    above = _apart(one[1] - first.value, second.value - other[0], correlation)
    return difference - below, difference + above


def ratio_interval(top: Mean, bottom: Mean, miss: float = MISS) -> Interval | None:
    """From the two means' own intervals, so that a share of 0 has one too (Donner and Zou's MOVER).

    An end is the ratio r at which the like end of the interval of top - r * bottom is 0.
    """
    one, other = top.interval(miss), bottom.interval(miss)
    if one is None or other is None or other[0] <= 0:
        return None

    ratio, correlation = top.value / bottom.value, _correlation(top, bottom)
    top_low, top_high, bottom_low, bottom_high = (max(end, 0) / bottom.value for end in (*one, *other))

    def terms(top_end: float, bottom_end: float) -> tuple[float, float, float]:
        constant, squared = top_end * (2 * ratio - top_end), bottom_end * (2 - bottom_end)
        linear = ratio - correlation * (ratio - top_end) * (bottom_end - 1)
        return constant, squared, linear + math.sqrt(max(0.0, linear * linear - constant * squared))

    # The roots of squared * r^2 - 2 * linear * r + constant, each in the form whose divisor is above 0.
    constant, _, root = terms(top_low, bottom_high)
    low = constant / root if constant else 0.0
    _, squared, root = terms(top_high, bottom_low)
    return low, root / squared
