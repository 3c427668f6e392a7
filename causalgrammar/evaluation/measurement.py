"""Every figure of an evaluation, as plain data."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..data.columns import Array, Columns, pick, row_count
from ..decisions.rules import Rule, group_rates
from ..model.groups import alone_and_jointly, tally
from ..model.scorer import Scorer
from .bootstrap import RESAMPLES, Bootstrap, interval
from .contrasts import Contrast, Effort, Side, compared_sides, contrasts_of
from .gap_split import split_gaps
from .metrics import accuracy_figures, histogram, symmetric_kl, truth_columns
from .score_shapes import ScoreShapes, score_shapes

_MOST_SHAPES = 4
INTERVALS_COVER = "the sampling of the evaluation rows, with the fitted model and the graph held fixed"


@dataclass(frozen=True)
class Measured:
    figures: dict[str, Any]
    shapes: list[ScoreShapes]


def measure(scorer: Scorer, columns: Columns, row_numbers: Array, rule: Rule | None, seed: int) -> Measured:
    return _Measurer(scorer, columns, seed).measure(row_numbers, rule)


class _Measurer:
    def __init__(self, scorer: Scorer, columns: Columns, seed: int) -> None:
        self.scorer, self.fitted, self.columns = scorer, scorer.fitted, columns
        self.rows, self.bootstrap = row_count(columns), Bootstrap(seed)
        self.truth = columns[self.fitted.plan.outcome]
        self.numeric = self.fitted.variables[self.fitted.plan.outcome].numeric
        self.scores = scorer.score(columns, self.rows, self.fitted.predictors)
        self.recorded = truth_columns(self.truth, self.numeric, self.scores["ml"].shape[1])
        self.groups = tally(pick(columns, self.fitted.advantaged))
        self.membership = self.groups.index(columns)

    def measure(self, row_numbers: Array, rule: Rule | None) -> Measured:
        fitted, effort = self.fitted, Effort.of(self.fitted, self.rows)
        predictors = {name: self._overall(scores) for name, scores in self.scores.items()}
        sizes = {c: int((self.columns[c.attribute] == c.level).sum()) for c in contrasts_of(fitted)}
        drawn = sorted(sizes, key=lambda contrast: -sizes[contrast])[:_MOST_SHAPES]
        column = (rule.favour.level or 0 if rule else len(fitted.score_classes) - 1) if fitted.score_classes else 0
        splits, shapes = [], []
        for contrast, favoured, other in compared_sides(self.scorer, self.columns, self.scores, effort):
            codes = self.columns[contrast.attribute]
            members = codes == contrast.advantaged, codes == contrast.level
            for name, figures in predictors.items():
                figures["fairness"] += self._fairness(name, contrast, (favoured, other), members)
            splits += split_gaps(
                fitted, self.columns, contrast, {"ml": self.scores["ml"], "outcome": self.recorded}, effort
            )
            if contrast in drawn:
                labels = contrast.labels(fitted, column)
                shapes.append(score_shapes(labels, self.scores, (favoured, other), members, column, self.numeric))
        figures = {"rows": self.rows, "predictors": predictors, "groups": self._joint_groups(), "gap_split": splits}
        figures["bootstrap"] = {"level": 0.95, "resamples": RESAMPLES, "covers": INTERVALS_COVER}
        if rule:
            figures["decision"] = {"rule": rule.text, "favourable": rule.favour.label, "selects": rule.describe()}
            for name, scores in self.scores.items():
                predictors[name]["decisions"] = self._decisions(
                    rule.decide(scores, row_numbers), rule.deserved(self.truth)
                )
        return Measured(figures, shapes)

    def _intervals(self, values: Array, errors: Array) -> Any:
        return self.fitted.by_class([interval(value, column) for value, column in zip(values, errors.T, strict=True)])

    def _overall(self, scores: Array) -> dict[str, Any]:
        figures, mean = accuracy_figures(scores, self.truth, self.numeric, self.bootstrap), scores.mean(axis=0)
        intervals = figures.pop("intervals") | {"mean": self._intervals(mean, self.bootstrap.mean_errors(scores))}
        return figures | {"mean": self.fitted.by_class(mean), "intervals": intervals, "fairness": []}

    def _fairness(
        self, name: str, contrast: Contrast, sides: tuple[Side, Side], members: tuple[Array, Array]
    ) -> list[dict[str, Any]]:
        values, errors = {}, {}
        for metric in ("eo", "aa"):
            effects = sides[0][metric][name] - sides[1][metric][name]
            values[metric], errors[metric] = effects.mean(axis=0), self.bootstrap.mean_errors(effects)
        first, second = (self.scores[name][rows] for rows in members)
        if comparable := len(first) and len(second):
            values["gap"] = first.mean(axis=0) - second.mean(axis=0)
            errors["gap"] = self.bootstrap.mean_errors(first, 1) - self.bootstrap.mean_errors(second, 2)
        entries = []
        for column in range(first.shape[1]):
            entry: dict[str, Any] = {
                **contrast.labels(self.fitted, column),
                "eo": None,
                "aa": None,
                "gap": None,
                "kl": None,
            }
            entry |= {metric: float(value[column]) for metric, value in values.items()}
            intervals = {metric: interval(entry[metric], errors[metric][:, column]) for metric in values}
            if comparable:
                pair = first[:, column], second[:, column]
                span = (min(side.min() for side in pair), max(side.max() for side in pair)) if self.numeric else (0, 1)
                counts = [histogram(side, *span) for side in pair]
                entry["kl"] = float(symmetric_kl(*counts))
                intervals["kl"] = interval(entry["kl"], self.bootstrap.count_errors(symmetric_kl, *counts), low=0)
            entries.append(entry | {"advantaged_rows": len(first), "level_rows": len(second), "intervals": intervals})
        return entries

    def _joint_groups(self) -> list[dict[str, Any]]:
        """Each group's mean scores, and their gap to the group that is advantaged on every attribute."""
        advantaged = {name: np.array([code]) for name, code in self.fitted.advantaged.items()}
        best, order = int(self.groups.index(advantaged)[0]), np.argsort(self.membership, kind="stable")
        members = np.split(order, np.cumsum(self.groups.counts)[:-1])
        summaries = {}
        for group, rows in enumerate(members):
            errors = {name: self.bootstrap.mean_errors(s[rows], 1 + (group != best)) for name, s in self.scores.items()}
            summaries[group] = {name: (s[rows].mean(axis=0), errors[name]) for name, s in self.scores.items()}
        entries = []
        for group, rows in enumerate(members):
            predictors = {}
            for name, (mean, error) in summaries[group].items():
                figures = {"mean": (mean, error)}
                if best >= 0:
                    figures["gap"] = summaries[best][name][0] - mean, summaries[best][name][1] - error
                predictors[name] = {key: self.fitted.by_class(value) for key, (value, _) in figures.items()}
                predictors[name]["intervals"] = {key: self._intervals(*pair) for key, pair in figures.items()}
            levels, outcome = self.groups.levels(group, self.fitted.variables), self.recorded[rows].mean(axis=0)
            entries.append(
                {"group": levels, "rows": len(rows), "outcome": self.fitted.by_class(outcome), "predictors": predictors}
            )
        return entries

    def _decisions(self, chosen: Array, deserved: Array | None) -> list[dict[str, Any]]:
        """Rates for each attribute's levels, and then for the joint groups."""
        entries = []
        for names in alone_and_jointly(list(self.fitted.advantaged)):
            groups = self.groups.among(names)
            for group, rates in enumerate(group_rates(chosen, deserved, groups.index(self.columns), len(groups))):
                entries.append(
                    {"group": groups.levels(group, self.fitted.variables), "rows": int(groups.counts[group])} | rates
                )
        return entries
