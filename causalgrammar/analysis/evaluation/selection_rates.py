"""What a decision rule would do to each group."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from ..._json import plain
from ...data.cells.spelling import means_unknown
from ...data.columns import Array, pick
from ...data.preparation.population import Population
from ...model.predictors.decision_rules import Rule
from ...model.predictors.scorer import Scores
from ...model.scm.groups import alone_and_jointly, is_small, tally
from ..stats.estimates import Estimate, Means, group_means
from .results import Decisions, GroupRates


def measure_decisions(rule: Rule, scores: Scores, population: Population, attributes: list[str]) -> Decisions:
    groupings = [_Grouping(population, names) for names in alone_and_jointly(attributes)]
    deserved, everyone = rule.deserved(population.columns[population.outcome]), np.ones(population.rows, bool)
    numbers, rates = _lot_numbers(population.source_rows), {}
    for name, values in scores.items():
        chosen = rule.decide(values, numbers, population.weights)
        rates[name] = tuple(entry for grouping in groupings for entry in grouping.rates(chosen, everyone, deserved))
    recorded: list[GroupRates] = []
    if deserved is not None:
        for grouping in groupings:
            recorded += grouping.rates(deserved, population.labelled, None)
    return Decisions(rule.text, rule.favour.label, rule.describe(), rates, tuple(recorded))


def _lot_numbers(source_rows: Array) -> Array:
    """Each person's row, as it would be if a row that counts several people were written out for each."""
    repeats = np.r_[False, source_rows[1:] == source_rows[:-1]]
    return source_rows + np.cumsum(repeats)


def _ratio(rate: Means, best: Means | None) -> Estimate:
    """r = p / q has the variance (var(p) + r^2 var(q)) / q^2, by the delta method."""
    if best is None or not best.values[0]:
        return Estimate()
    ratio = rate.values[0] / best.values[0]
    # A rate of 0 shows no spread, and an interval of no width would be false.
    if rate is best or not ratio:
        return Estimate.of(ratio)
    return Estimate.of(ratio, (rate.variances[0] + ratio**2 * best.variances[0]) / best.values[0] ** 2)


class _Grouping:
    """The groups that some attributes make."""

    def __init__(self, population: Population, attributes: list[str]) -> None:
        groups = tally(pick(population.columns, attributes))
        self._levels = [groups.levels(group, population.variables) for group in range(len(groups))]
        self._membership = groups.index(population.columns)
        self._weights = np.ones(population.rows) if population.weights is None else population.weights
        self._labelled = population.labelled

    def rates(self, chosen: Array, among: Array, deserved: Array | None) -> Iterator[GroupRates]:
        sizes = np.bincount(self._membership[among], minlength=len(self._levels))
        small = np.array([is_small(size, sizes.sum()) for size in sizes])
        unknown = np.array([any(map(means_unknown, levels.values())) for levels in self._levels])
        comparable = ~small & ~unknown
        selection = group_means(chosen[among, None], self._weights[among], self._membership[among], len(sizes))
        best = max(compress(selection, comparable), key=lambda rate: rate.values[0], default=None)
        errors = {} if deserved is None else self._error_rates(chosen, deserved)
        for group, levels in enumerate(self._levels):
            yield GroupRates(
                levels=levels,
                rows=int(sizes[group]),
                small=bool(small[group]),
                comparable=bool(comparable[group]),
                selection_rate=plain(selection[group].values[0]),
                ratio=_ratio(selection[group], best),
                errors={key: plain(values[group]) for key, values in errors.items()},
            )

    def _error_rates(self, chosen: Array, deserved: Array) -> dict[str, Array]:
        positives, negatives = self._labelled & deserved, self._labelled & ~deserved
        return {
            "true_positive_rate": self._share(chosen, positives),
            "false_negative_rate": self._share(~chosen, positives),
            "false_positive_rate": self._share(chosen, negatives),
            "error_rate": self._share(chosen != deserved, self._labelled),
        }

    def _share(self, events: Array, among: Array) -> Array:
        weights, count = self._weights * among, len(self._levels)
        with np.errstate(invalid="ignore"):
            return np.bincount(self._membership, weights * events, count) / np.bincount(
                self._membership, weights, count
            )
