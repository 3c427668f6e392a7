"""The evaluation rows with their scores, and the figures that need no twins."""

import math
from dataclasses import replace

import numpy as np

from ...data.columns import Array, pick
from ...data.preparation.population import Population
from ...model.predictors.scorer import Scores
from ...model.scm.fitted import Fitted
from ...model.scm.groups import is_small, tally
from ..stats.estimates import Estimate, Sampling
from ..stats.means import MISS, Mean
from .contrasts import Contrast, contrasts_of
from .distances import kl_distance, ks_distance
from .metrics import accuracy_figures, truth_columns
from .results import ByClass, Fairness, JointGroup, ModelDescription, Performance, ScoreContrast

# For each score column, each group's mean.
_GroupMeans = list[list[Mean | None]]
_RECORDED, _RESIDUAL = "\0recorded", "\0residual"


class ScoredRows:
    def __init__(self, fitted: Fitted, model: ModelDescription, population: Population, scores: Scores) -> None:
        self._fitted, self._model = fitted, model
        self.columns, self.scores, self.labelled = population.columns, scores, population.labelled
        self._levels = fitted.banded(pick(self.columns, fitted.advantaged))
        self.sampling = Sampling.of(population)
        self._truth = population.columns[population.outcome]
        recorded = truth_columns(self._truth, model.numeric_outcome, scores["ml"].shape[1])
        recorded = np.where(self.labelled[:, None], recorded, np.nan)
        self._tables = scores | {_RECORDED: recorded, _RESIDUAL: recorded - scores["ml"]}
        self._level_means = {
            (name, attribute): self._means(name, self._levels[attribute], fitted.banded_variables[attribute].width)
            for name in self._tables
            for attribute in fitted.advantaged
        }
        # The largest gaps are picked out to be shown, so their margins must hold for all at once (Bonferroni).
        tested = [self.score_gap("ml", contrast)[0].interval is not None for contrast in contrasts_of(fitted)]
        self._shared_miss = MISS / max(1, sum(tested) * scores["ml"].shape[1])

    def members(self, contrast: Contrast) -> list[Array]:
        """The advantaged rows, and the level's."""
        return [self._levels[contrast.attribute] == code for code in contrast.codes]

    def performance(self, name: str) -> Performance:
        scores, known = self.scores[name], self.labelled
        numeric = self._model.numeric_outcome
        accuracy = accuracy_figures(scores[known], self._truth[known], self.sampling.take(known), numeric)
        return Performance(accuracy, self.sampling.column_means(scores))

    def score_gap(self, name: str, contrast: Contrast, miss: float = MISS) -> ByClass:
        return tuple(
            Estimate.of_difference(means[contrast.advantaged], means[contrast.level], miss)
            for means in self._level_means[name, contrast.attribute]
        )

    def recorded_gap(self, contrast: Contrast) -> ByClass:
        return self.score_gap(_RECORDED, contrast)

    def comparisons(self, contrast: Contrast, random: np.random.Generator) -> list[ScoreContrast]:
        """One for each score column."""
        members = self.members(contrast)
        sizes, everyone = [self.sampling.take(rows).people for rows in members], self.sampling.people
        by_name = {name: self._fairness(name, contrast, members, random) for name in self.scores}
        return [
            contrast.comparison(self._fitted, column, sizes, everyone, dict(zip(by_name, each, strict=True)))
            for column, each in enumerate(zip(*by_name.values(), strict=True))
        ]

    def joint_groups(self) -> tuple[JointGroup, ...]:
        groups = tally(self._levels, self.sampling.counts)
        membership = groups.index(self._levels)
        best = int(groups.index({name: np.array([code]) for name, code in self._fitted.advantaged.items()})[0])
        means = {name: self._means(name, membership, len(groups)) for name in (*self.scores, _RECORDED)}

        def own_means(name: str, group: int) -> ByClass:
            return tuple(Estimate.of_mean(each[group]) for each in means[name])

        def gaps_to_best(name: str, group: int) -> ByClass:
            if group == best:
                return tuple(Estimate.of(0, 0) for _ in means[name])
            return tuple(Estimate.of_difference(each[best], each[group]) for each in means[name])

        return tuple(
            JointGroup(
                levels=groups.levels(group, self._fitted.banded_variables),
                rows=int(rows),
                small=is_small(rows, self.sampling.people),
                recorded=own_means(_RECORDED, group),
                means={name: own_means(name, group) for name in self.scores},
                gaps={name: gaps_to_best(name, group) for name in self.scores} if best >= 0 else {},
            )
            for group, rows in enumerate(groups.counts)
        )

    def _means(self, name: str, membership: Array, count: int) -> _GroupMeans:
        return [self.sampling.means(values, membership, count) for values in self._tables[name].T]

    def _fairness(
        self, name: str, contrast: Contrast, members: list[Array], random: np.random.Generator
    ) -> list[Fairness]:
        if not all(rows.any() for rows in members):
            return [Fairness() for _ in self.scores[name].T]
        samplings, entries = [self.sampling.take(rows) for rows in members], []
        for column, scores in enumerate(self.scores[name].T):
            sides = [scores[rows] for rows in members]
            entry = Fairness(
                gap=self.score_gap(name, contrast)[column],
                kl=kl_distance(sides, samplings, self._model.numeric_outcome, random),
                ks=Estimate(ks_distance(sides, [sampling.weights for sampling in samplings])),
                gap_simultaneous=self.score_gap(name, contrast, self._shared_miss)[column],
            )
            if name == "ml" and not self._model.brought_fitted:
                alone, together = (self._with_fitting(contrast, column, miss) for miss in (MISS, self._shared_miss))
                shown = together if together.interval else entry.gap_simultaneous
                entry = replace(entry, gap_with_fitting=alone, gap_simultaneous=shown)
            entries.append(entry)
        return entries

    def _with_fitting(self, contrast: Contrast, column: int, miss: float) -> Estimate:
        """A model that reads the attribute matches each level's mean outcome in training, chance and all.

        So its gap also varies as the gap between the two levels' mean residuals would, on as many rows as it was
        fitted on.
        """
        gap, residual = (self.score_gap(name, contrast, miss)[column] for name in ("ml", _RESIDUAL))
        if gap.value is None or gap.margin is None or residual.margin is None:
            return Estimate(gap.value)
        scale = math.sqrt(self.sampling.people / self._model.training_rows)
        return Estimate.of(gap.value, math.hypot(gap.margin, scale * residual.margin))
