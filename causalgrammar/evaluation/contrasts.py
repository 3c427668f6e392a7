"""Each level against the advantaged one: how every row's scores differ between the two sides."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._notices import progress
from ..data.columns import Array, Columns, pick, row_count, take
from ..model.fitted import Fitted
from ..model.interventions import twins_at_level
from ..model.keys import distinct_rows
from ..model.scorer import Scorer, Scores, weighted_sums

_ENOUGH_TWINS = 4_000


@dataclass(frozen=True)
class Contrast:
    attribute: str
    advantaged: int
    level: int

    def labels(self, fitted: Fitted, column: int) -> dict[str, str]:
        levels = fitted.variables[self.attribute].levels
        labels = {"attribute": self.attribute, "advantaged": levels[self.advantaged], "level": levels[self.level]}
        return labels | ({"class": fitted.score_classes[column]} if fitted.score_classes else {})


def contrasts_of(fitted: Fitted) -> list[Contrast]:
    return [
        Contrast(name, advantaged, level)
        for name, advantaged in fitted.advantaged.items()
        for level in range(len(fitted.variables[name].levels))
        if level != advantaged
    ]


@dataclass(frozen=True)
class Effort:
    """A metric is a mean over rows, so the more rows differ, the fewer draws each needs."""

    twins: int
    draws: int

    @staticmethod
    def of(fitted: Fitted, rows: int) -> "Effort":
        variety = max(1.0, min(rows, fitted.variety))
        twins = 1 if fitted.is_exact else int(np.clip(_ENOUGH_TWINS / variety, 1, 128))
        return Effort(twins, int(np.clip(_ENOUGH_TWINS / variety, 8, fitted.draws)))


# For the metrics `eo` and `aa`: the scores with the attributes as observed, and with the twin's attributes.
Side = dict[str, Scores]


def compared_sides(
    scorer: Scorer, columns: Columns, scores: Scores, effort: Effort
) -> Iterator[tuple[Contrast, Side, Side]]:
    """Each contrast, with its advantaged side and its level's side."""
    columns, favoured = pick(columns, scorer.fitted.needs("aa")), {}
    for contrast in contrasts_of(scorer.fitted):
        name = contrast.attribute
        progress(f"comparing the levels of {name}")
        if name not in favoured:
            favoured = {name: _side(scorer, columns, scores, name, contrast.advantaged, effort)}
        yield contrast, favoured[name], _side(scorer, columns, scores, name, contrast.level, effort)


def rows_to_score(fitted: Fitted, columns: Columns) -> tuple[Columns, Array | slice]:
    """The distinct rows, if finding them saves work."""
    return (columns, slice(None)) if fitted.shifts_only else distinct_rows(columns)


def _side(scorer: Scorer, columns: Columns, scores: Scores, attribute: str, level: int, effort: Effort) -> Side:
    side = {metric: {name: values.copy() for name, values in scores.items()} for metric in ("eo", "aa")}
    if (others := columns[attribute] != level).any():
        distinct, position = rows_to_score(scorer.fitted, take(columns, others))
        rows = row_count(distinct)
        relabelled = distinct | {attribute: np.full(rows, level, np.int32)}
        found = {
            "eo": scorer.score(relabelled, rows, list(scores), effort.draws),
            "aa": _twin_scores(scorer, distinct, list(scores), attribute, level, effort),
        }
        for metric, by_predictor in found.items():
            for name, values in by_predictor.items():
                side[metric][name][others] = values[position]
    return side


def _twin_scores(
    scorer: Scorer, columns: Columns, names: Sequence[str], attribute: str, level: int, effort: Effort
) -> Scores:
    fitted, parts = scorer.fitted, []
    route = fitted.plan.route(fitted.plan.features)
    for rows, twins in twins_at_level(fitted, route, columns, attribute, level, effort.twins):
        scores = scorer.score(twins.columns, len(twins.cell), names, effort.draws)
        parts.append(
            {name: weighted_sums(twins.cell, scores[name], twins.share, rows.stop - rows.start) for name in names}
        )
    return {name: np.concatenate([part[name] for part in parts]) for name in names}
