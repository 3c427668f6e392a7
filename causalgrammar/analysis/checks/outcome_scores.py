"""Faults that show in the outcome's scores: noise from many levels, and values that nobody could have."""

from collections.abc import Iterator

import numpy as np

from ..._findings import Finding
from ..._text import listing, quote
from ...data.columns import Array
from ...spec.language.spec import spell
from .sample import CheckedRows

_MANY_LEVELS = 20
# In standard deviations of the outcome. With no signal at all, it is reached at 44 rows a level.
_MOST_NOISE = 0.15
_LEAST_OUTSIDE = 0.005
_LEAST_ROWS_OUTSIDE = 5
# Of the range. A straight line through noisy data may graze its ends.
_MARGIN = 0.01


def check_overfitting(everyone: CheckedRows, tested: CheckedRows, scores: Array) -> Iterator[Finding]:
    """Without shrinkage, k levels fitted on n rows add noise of about sigma sqrt(k / n) to each score."""
    outcome, variables = everyone.plan.outcome, everyone.variables
    widths = {name: variables[name].width for name in everyone.plan.attributes}
    many = sorted((name for name in widths if widths[name] >= _MANY_LEVELS), key=lambda name: -widths[name])
    if not many or "penalty" in everyone.spec.formula(outcome).options:
        return
    levels, rows = sum(widths[name] for name in many), everyone.effective_rows()
    if everyone.clusters is not None:
        # Rows repeat each other only as far as both their level and their outcome do (Moulton, 1986).
        labelled, codes = everyone.columns[outcome], everyone.columns[many[0]]
        rows /= min(everyone.design_effect(codes % 2), everyone.design_effect(labelled))
    # The fitted rows' errors are too small, by the share of freedom that the levels took.
    unexplained = _unexplained(tested, scores) / max(1 - levels / rows, 1e-3)
    noise = float(np.sqrt(min(1.0, unexplained) * min(1.0, levels / rows)))
    if noise >= _MOST_NOISE:
        message = (
            f"the equation of {quote(outcome)} fits {levels:,} levels of {listing(many, 4)} on {everyone.people:,} "
            f"rows with no shrinkage, so chance moves a typical score by {noise:.2f} of the outcome's standard "
            "deviation"
        )
        fix = f"write: {spell(outcome)} ~ auto  (which shrinks the rare levels, and keeps them apart)"
        yield Finding("warning", "outcome-overfit", message, (outcome, *many), fix, figures={"effect": noise})


def _unexplained(sample: CheckedRows, scores: Array) -> float:
    """The squared error, as a share of the outcome's variance."""
    values = sample.columns[sample.plan.outcome]
    actual = values[:, None] if scores.shape[1] == 1 else values[:, None] == np.arange(scores.shape[1])
    variance = sample.weights @ (actual - np.average(actual, axis=0, weights=sample.weights)) ** 2
    return float((sample.weights @ (actual - scores) ** 2).sum() / max(variance.sum(), np.finfo(float).tiny))


def check_score_range(everyone: CheckedRows, tested: CheckedRows, scores: Array) -> Iterator[Finding]:
    outcome = everyone.plan.outcome
    variable, recorded = everyone.variables[outcome], everyone.columns[outcome]
    if not variable.numeric:
        return
    low = recorded.min() if variable.low is None else variable.low
    high = recorded.max() if variable.high is None else variable.high
    margin = _MARGIN * (high - low)
    outside = (scores[:, 0] < low - margin) | (scores[:, 0] > high + margin)
    share = float(np.average(outside, weights=tested.weights))
    if share >= _LEAST_OUTSIDE and outside.sum() >= _LEAST_ROWS_OUTSIDE:
        message = (
            f"{share:.1%} of scores are outside the range of {quote(outcome)}, which is {low:g} to {high:g}: "
            f"they run from {scores.min():g} to {scores.max():g}"
        )
        fix = f"write: {spell(outcome)} ~ auto"
        yield Finding("warning", "outcome-range", message, (outcome,), fix, figures={"effect": share})
