"""One person: their values, their twin in each group, and the steps from `ml` to `eo` to `aa`."""

from typing import Any

import numpy as np

from ..data.columns import Array, Columns, Variable, take
from ..model.keys import mixed, row_keys
from ..model.particles import Cells
from ..model.scorer import Scorer
from ..model.shown_twins import legal_equations
from ..model.twins import build_twins

_DRAWS = 2_000
_LEAST_SHOWN = 0.005
_MOST_SHOWN = 6


def explain_row(scorer: Scorer, columns: Columns) -> dict[str, Any]:
    """`columns` hold one row."""
    fitted, groups = scorer.fitted, scorer.fitted.groups
    plan, count, shown = fitted.plan, len(groups), fitted.by_class
    scores = {name: score[0] for name, score in scorer.score(columns, 1, fitted.predictors).items()}
    relabelled = fitted.outcomes["ml"].score(take(columns, np.zeros(count, int)) | groups.codes)
    twin_eo = scorer.by_group(["aa"], fitted.draws, columns)["aa"][0]
    keys = mixed(np.repeat(row_keys(columns, fitted.needs("aa"), fitted.seed), count), np.arange(count))
    cells = Cells(keys, np.full(count, max(50, _DRAWS * 16 // max(16, count))))
    route = plan.route(plan.mediators)
    twins = build_twins(route, legal_equations(fitted)[0], columns, np.zeros(count, int), groups.codes, cells)
    own, entries = int(groups.index(columns)[0]), []
    for group in range(count):
        particles = twins.cell == group
        values = {
            name: _distribution(fitted.variables[name], twins.columns[name][particles], twins.share[particles])
            for name in plan.mediators
        }
        entry = {
            "group": groups.levels(group, fitted.variables),
            "own": group == own,
            "share": float(groups.shares[group]),
        }
        entries.append(entry | {"ml": shown(relabelled[group]), "eo": shown(twin_eo[group]), "values": values})
    return {
        "values": {
            name: _value(fitted.variables[name], columns[name][0]) for name in (*plan.sensitive, *plan.features)
        },
        "scores": {name: shown(score) for name, score in scores.items()},
        "steps": {"ml_to_eo": shown(scores["eo"] - scores["ml"]), "eo_to_aa": shown(scores["aa"] - scores["eo"])},
        "twins": entries,
    }


def _value(variable: Variable, value: Any) -> Any:
    if variable.numeric:
        return None if np.isnan(value) else int(value) if variable.type == "count" else float(value)
    return variable.levels[value] if value < len(variable.levels) else None


def _distribution(variable: Variable, values: Array, shares: Array) -> dict[str, Any]:
    """The likeliest values with their probabilities; for an uncertain number, its mean and middle 90% too."""
    distinct, position = np.unique(values, return_inverse=True)
    chances = np.bincount(position, shares)
    likeliest = [i for i in np.argsort(-chances, kind="stable")[:_MOST_SHOWN] if chances[i] >= _LEAST_SHOWN]
    described: dict[str, Any] = {
        "likeliest": [{"value": _value(variable, distinct[i]), "probability": float(chances[i])} for i in likeliest]
    }
    if variable.numeric and len(distinct) > 1:
        low, high = distinct[np.searchsorted(np.cumsum(chances), [0.05, 0.95])]
        described |= {"mean": float(distinct @ chances), "low": float(low), "high": float(high)}
    return described
