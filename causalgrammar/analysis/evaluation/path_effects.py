"""Splits a model's gap into the part from the attribute itself, the part through each corrected node, and the rest."""

from functools import partial

import numpy as np

from ...data.columns import Array, Columns, pick, row_count, take
from ...model.numerics.equation import Equation
from ...model.numerics.weighted import weighted_sums
from ...model.scm.fitted import Fitted
from ...model.scm.interventions import twins_at_level
from .contrasts import Contrast
from .draws import Allotment, Effort
from .results import GapSplit


def split_gap(
    fitted: Fitted, outcome: Equation, columns: Columns, weights: Array, contrast: Contrast, gaps: Array
) -> list[GapSplit]:
    """A split for each score column's gap. `columns` holds the rows of the contrast's level."""
    columns, effort = pick(columns, fitted.needs("twins")), Effort.of(fitted, len(weights))
    if not fitted.shifts_only:
        sample = effort.sample(columns, fitted.seed)
        columns, weights = take(columns, sample), weights[sample]
    plan = fitted.plan
    changed = (*plan.carried_by(contrast.attribute), *plan.mediators)
    order = [name for name in changed if name in plan.inputs[plan.outcome]]
    allotment, work = Allotment(fitted, columns, effort), partial(_stages, fitted, outcome, contrast, order)
    stages = allotment.for_each_row(lambda rows, draws: work(take(allotment.columns, rows), draws))
    parts = np.diff(np.average(stages, axis=0, weights=weights), axis=0)
    return [
        GapSplit(gap, direct, dict(zip(order, through, strict=True)))
        for gap, (direct, *through) in zip(gaps.tolist(), parts.T.tolist(), strict=True)
    ]


def _stages(
    fitted: Fitted, outcome: Equation, contrast: Contrast, order: list[str], columns: Columns, draws: int
) -> Array:
    """Rows, by stages, by score columns. A row takes the advantaged level, then its twin's values one at a time."""
    route, attribute, chunks = fitted.plan.scoring_route, contrast.attribute, []
    for chunk, twins in twins_at_level(fitted, route, columns, attribute, contrast.advantaged, draws):
        own = take(columns, chunk)
        current, stages = take(own, twins.cell), [outcome.score(own)]
        for name in (attribute, *order):
            current[name] = twins.columns[name]
            stages.append(weighted_sums(twins.cell, outcome.score(current), twins.share, row_count(own)))
        chunks.append(np.stack(stages, axis=1))
    return np.concatenate(chunks)
