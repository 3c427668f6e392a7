"""The evaluation rows with their scores, and the figures that need no twins."""

import numpy as np

from ...data.columns import Array, pick
from ...data.preparation.population import Population
from ...model.predictors.scorer import Scores
from ...model.scm.fitted import Fitted
from ...model.scm.groups import is_small, tally
from ..stats.estimates import Estimate, Means, column_means, group_means
from .contrasts import Contrast
from .distances import kl_distance, ks_distance
from .metrics import accuracy_figures, truth_columns
from .results import Fairness, JointGroup, ModelDescription, Performance, ScoreContrast


class ScoredRows:
    def __init__(self, fitted: Fitted, model: ModelDescription, population: Population, scores: Scores) -> None:
        self._fitted, self._model = fitted, model
        self.columns, self.scores, self.labelled = population.columns, scores, population.labelled
        self.weights = np.ones(population.rows) if population.weights is None else population.weights
        # These two hold the labelled rows alone.
        self._truth = population.columns[population.outcome][self.labelled]
        self._recorded = truth_columns(self._truth, model.numeric_outcome, scores["ml"].shape[1])

    def members(self, contrast: Contrast) -> list[Array]:
        """The advantaged rows, and the level's."""
        return [self.columns[contrast.attribute] == code for code in contrast.codes]

    def performance(self, name: str) -> Performance:
        scores, weights = self.scores[name][self.labelled], self.weights[self.labelled]
        accuracy = accuracy_figures(scores, self._truth, weights, self._model.numeric_outcome)
        return Performance(accuracy, column_means(self.scores[name], self.weights).estimates())

    def score_gap(self, name: str, contrast: Contrast) -> Means:
        favoured, other = (column_means(self.scores[name][rows], self.weights[rows]) for rows in self.members(contrast))
        return favoured - other

    def recorded_gap(self, contrast: Contrast) -> Means:
        return self._labelled_gap(self._recorded, contrast)

    def comparisons(self, contrast: Contrast, random: np.random.Generator) -> list[ScoreContrast]:
        """One for each score column."""
        members = self.members(contrast)
        sizes = [int(rows.sum()) for rows in members]
        by_name = {name: self._fairness(name, contrast, members, random) for name in self.scores}
        return [
            contrast.comparison(self._fitted, column, sizes, len(self.weights), dict(zip(by_name, each, strict=True)))
            for column, each in enumerate(zip(*by_name.values(), strict=True))
        ]

    def joint_groups(self) -> tuple[JointGroup, ...]:
        groups = tally(pick(self.columns, self._fitted.advantaged))
        membership, count = groups.index(self.columns), len(groups)
        best = int(groups.index({name: np.array([code]) for name, code in self._fitted.advantaged.items()})[0])
        means = {name: group_means(scores, self.weights, membership, count) for name, scores in self.scores.items()}
        recorded = group_means(self._recorded, self.weights[self.labelled], membership[self.labelled], count)

        def gap_to_best(each: list[Means], group: int) -> tuple[Estimate, ...]:
            if group == best:
                return tuple(Estimate.of(0, 0) for _ in each[best].values)
            return (each[best] - each[group]).estimates()

        return tuple(
            JointGroup(
                levels=groups.levels(group, self._fitted.variables),
                rows=int(rows),
                small=is_small(rows, len(membership)),
                recorded=recorded[group].estimates(),
                means={name: each[group].estimates() for name, each in means.items()},
                gaps={name: gap_to_best(each, group) for name, each in means.items()} if best >= 0 else {},
            )
            for group, rows in enumerate(groups.counts)
        )

    def _fairness(
        self, name: str, contrast: Contrast, members: list[Array], random: np.random.Generator
    ) -> list[Fairness]:
        if not all(rows.any() for rows in members):
            return [Fairness() for _ in self.scores[name].T]
        gap, weights = self.score_gap(name, contrast), [self.weights[rows] for rows in members]
        widened = self._with_fitting_error(gap, contrast) if name == "ml" and not self._model.brought_fitted else None
        entries = []
        for column, scores in enumerate(self.scores[name].T):
            sides = [scores[rows] for rows in members]
            entries.append(
                Fairness(
                    gap=gap.estimates()[column],
                    kl=kl_distance(sides, weights, self._model.numeric_outcome, random),
                    ks=Estimate(ks_distance(sides, weights)),
                    gap_with_fitting=widened.estimates()[column] if widened else None,
                )
            )
        return entries

    def _with_fitting_error(self, gap: Means, contrast: Contrast) -> Means:
        """A model that reads the attribute matches each level's mean outcome in training, chance and all.

        So its gap also varies as the gap between the two levels' mean residuals would, on as many rows as it was
        fitted on.
        """
        residual_gap = self._labelled_gap(self._recorded - self.scores["ml"][self.labelled], contrast)
        return Means(gap.values, gap.variances + residual_gap.variances * len(self.weights) / self._model.training_rows)

    def _labelled_gap(self, values: Array, contrast: Contrast) -> Means:
        """`values` has a row for each labelled row."""
        sides = (rows[self.labelled] for rows in self.members(contrast))
        favoured, other = (column_means(values[rows], self.weights[self.labelled][rows]) for rows in sides)
        return favoured - other
