"""Splits a gap into the direct effect, the effect through each corrected node, and the rest."""

from typing import Any

import numpy as np

from ..data.columns import Array, Columns, pick, row_count, take
from ..model.fitted import Fitted
from ..model.interventions import twins_at_level
from ..model.scorer import weighted_sums
from ..numerics.equation import Equation
from .contrasts import Contrast, Effort, rows_to_score


def split_gaps(
    fitted: Fitted, columns: Columns, contrast: Contrast, targets: dict[str, Array], effort: Effort
) -> list[dict[str, Any]]:
    """`targets` holds the `ml` scores and the recorded outcome. The spec's own equation explains the latter."""
    favoured, others = (columns[contrast.attribute] == code for code in (contrast.advantaged, contrast.level))
    if not favoured.any() or not others.any():
        return []
    order = [name for name in fitted.plan.mediators if name in fitted.plan.attributes]
    own_equation, rows = fitted.equations[fitted.plan.outcome], take(pick(columns, fitted.needs("aa")), others)
    parts = {"outcome": _parts(fitted, own_equation, rows, contrast, order, effort)}
    is_own = fitted.outcomes["ml"] is own_equation
    parts["ml"] = parts["outcome"] if is_own else _parts(fitted, fitted.outcomes["ml"], rows, contrast, order, effort)
    splits = []
    for target, values in targets.items():
        for column, gap in enumerate(values[favoured].mean(axis=0) - values[others].mean(axis=0)):
            direct, *through = parts[target][:, column].tolist()
            figures = {"gap": float(gap), "direct": direct, "through": dict(zip(order, through, strict=True))}
            rest = float(gap - direct - sum(through))
            splits.append({"of": target} | contrast.labels(fitted, column) | figures | {"rest": rest, "order": order})
    return splits


def _parts(
    fitted: Fitted, outcome: Equation, columns: Columns, contrast: Contrast, order: list[str], effort: Effort
) -> Array:
    """The level's rows take the advantaged label, then their twins' values one node at a time."""
    rows = row_count(columns)
    distinct, position = rows_to_score(fitted, columns)
    shares = np.bincount(np.arange(row_count(distinct))[position]) / rows
    route, attribute = fitted.plan.scoring_route, contrast.attribute
    means = []
    for chunk, twins in twins_at_level(fitted, route, distinct, attribute, contrast.advantaged, effort.twins):
        current = take(take(distinct, chunk), twins.cell)
        stages = [outcome.score(current)]
        for name in (attribute, *order):
            current[name] = twins.columns[name]
            stages.append(outcome.score(current))
        weights = twins.share * shares[chunk][twins.cell]
        means.append([weighted_sums(np.zeros(len(weights), int), stage, weights, 1)[0] for stage in stages])
    return np.diff(np.sum(means, axis=0), axis=0)
