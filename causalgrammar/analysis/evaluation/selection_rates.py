"""What a decision rule would do to each group."""

from collections.abc import Iterator

import numpy as np

from ..._json import plain
from ..._notices import notify
from ...data.cells.spelling import means_unknown
from ...data.columns import Array, pick
from ...data.preparation.population import Population
from ...model.predictors.decision_rules import Rule, input_keys
from ...model.predictors.scorer import Scores
from ...model.scm.fitted import Fitted
from ...model.scm.groups import alone_and_jointly, tally
from ...model.scm.keys import told_apart
from ..stats.estimates import Estimate, Sampling
from ..stats.means import MISS, Mean, ratio_interval
from ..stats.yardsticks import yardstick
from .results import Decisions, GroupRates


def measure_decisions(rule: Rule, scores: Scores, population: Population, fitted: Fitted) -> Decisions:
    groupings = [_Grouping(population, fitted, names) for names in alone_and_jointly(list(fitted.advantaged))]
    deserved = rule.deserved(population.columns[population.outcome])
    if population.counts is not None and rule.kind != "threshold":
        notify(
            "with so many people counted, those who are alike share their lots and places, so the selection rates are "
            "rougher than their intervals say; a threshold has no such error"
        )
    numbers, rates = _lot_numbers(population.source_rows), {}
    if rule.kind == "draw":
        numbers = told_apart(input_keys(population.columns, fitted.plan.attributes, population.rows))
    for name, values in scores.items():
        chosen = rule.decide(values, numbers, population.weights)
        rates[name] = tuple(entry for grouping in groupings for entry in grouping.rates(chosen * 1.0, deserved))
    recorded: list[GroupRates] = []
    if deserved is not None and population.labelled.any():
        for grouping in groupings:
            recorded += grouping.rates(np.where(population.labelled, deserved, np.nan), None)
    return Decisions(rule.text, rule.favour.label, rule.describe(), rates, tuple(recorded))


def _lot_numbers(source_rows: Array) -> Array:
    """Each person's row, as it would be if a row that counts several people were written out for each."""
    repeats = np.r_[False, source_rows[1:] == source_rows[:-1]]
    return source_rows + np.cumsum(repeats)


def _ratio(rate: Mean | None, best: Mean | None, miss: float) -> Estimate:
    if rate is None or best is None or not best.value:
        return Estimate()
    return Estimate(rate.value / best.value, (1.0, 1.0) if rate is best else ratio_interval(rate, best, miss))


class _Grouping:
    """The groups that some attributes make."""

    def __init__(self, population: Population, fitted: Fitted, attributes: list[str]) -> None:
        codes = fitted.banded(pick(population.columns, attributes))
        groups = tally(codes)
        self._levels = [groups.levels(group, fitted.banded_variables) for group in range(len(groups))]
        self._unknown = [any(map(means_unknown, levels.values())) for levels in self._levels]
        place = int(groups.index({name: np.array([fitted.advantaged[name]]) for name in attributes})[0])
        self._advantaged = place if place >= 0 else None
        self._membership = groups.index(codes)
        self._sampling, self._labelled = Sampling.of(population), population.labelled

    def rates(self, chosen: Array, deserved: Array | None) -> Iterator[GroupRates]:
        """`chosen` is 1 or 0, or NaN in a row that does not count."""
        selection = self._sampling.means(chosen, self._membership, len(self._levels), is_share=True)
        choice = yardstick(selection, self._unknown, self._advantaged)
        best = None if choice.place is None else selection[choice.place]
        errors = {} if deserved is None else self._error_rates(chosen == 1, deserved)
        for group, (levels, rate) in enumerate(zip(self._levels, selection, strict=True)):
            yield GroupRates(
                levels=levels,
                rows=rate.rows if rate else 0,
                small=choice.small[group],
                comparable=not (choice.small[group] or self._unknown[group]),
                selection_rate=rate.value if rate else None,
                ratio=_ratio(rate, best, MISS),
                errors={key: plain(values[group]) for key, values in errors.items()},
                is_yardstick=group == choice.place,
                ratio_simultaneous=_ratio(rate, best, MISS / max(1, choice.tests)).interval,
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
        weights = self._sampling.weights * among
        part, whole = (np.bincount(self._membership, each, len(self._levels)) for each in (weights * events, weights))
        with np.errstate(invalid="ignore"):
            return part / whole
