"""Several favourable classes as one, whose score is the probability of any of them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.columns import Array, Columns
from ...data.preparation.population import Population
from ...model.predictors.decision_rules import Favour
from ...model.predictors.scorer import Scorer, Scores
from .results import GapSplit, ScoreContrast


class PooledScorer(Scorer):
    """Each score has one column."""

    def __init__(self, scorer: Scorer, favour: Favour) -> None:
        super().__init__(scorer.fitted)
        self._by_class, self._favour = scorer, favour

    def pooled(self, scores: Scores) -> Scores:
        return {name: self._favour.column(values)[:, None] for name, values in scores.items()}

    def score(self, columns: Columns, rows: int, names: Sequence[str], draws: int | None = None) -> Scores:
        return self.pooled(self._by_class.score(columns, rows, names, draws))

    def estimate(self, columns: Columns, names: Sequence[str], keys: Array, draws: int) -> Scores:
        return self.pooled(self._by_class.estimate(columns, names, keys, draws))


def with_pooled_outcome(population: Population, favour: Favour) -> Population:
    """The outcome's code is 1 if it is favourable, and 0 if not. A missing one stays so."""
    recorded = population.columns[population.outcome]
    pooled = np.where(population.labelled, favour.holds(recorded), recorded)
    return replace(population, columns=population.columns | {population.outcome: pooled})


def summed_splits(comparisons: Sequence[ScoreContrast]) -> dict[str, GapSplit]:
    """Each part of a gap is a mean of scores, so the parts of several classes add up."""
    summed = {}
    for target in comparisons[0].splits:
        splits = [comparison.splits[target] for comparison in comparisons]
        through = {name: sum(split.through[name] for split in splits) for name in splits[0].through}
        summed[target] = GapSplit(sum(split.gap for split in splits), sum(split.direct for split in splits), through)
    return summed
