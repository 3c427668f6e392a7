"""Positivity: a twin can be estimated only where people of both groups are found.

Whether a group is found somewhere is a matter of rows. How many people that concerns is a weighted share.
"""

from collections.abc import Iterator

import numpy as np

from ..._findings import Finding, Severity
from ..._text import listing, quote
from ...data.columns import Array, Variable, present
from ...errors import DataError
from ...model.families.logistic import fit_logistic
from ...model.numerics.equation import Task
from ...spec.language.spec import Formula, spell
from .residuals import commonest
from .sample import CheckedRows
from .sparse_groups import first_few

# A level is all but absent where it has under this part of its overall share.
_SCARCE = 0.02
_LEAST_AFFECTED = 0.15
# Fewer expected rows could be absent by chance.
_LEAST_EXPECTED = 10
_MOST_LEVELS = 8
# Half are fitted on, and half give a share with an error of under a point.
_MOST_JOINT_ROWS = 8_000


def check_overlap(sample: CheckedRows) -> Iterator[Finding]:
    variables, columns, plan = sample.variables, sample.columns, sample.plan
    others = [name for name in sample.spec.columns if name not in plan.sensitive and name != plan.outcome]
    for attribute in sample.recorded_attributes:
        group = sample.banded_variables[attribute], sample.banded_columns[attribute]
        # Rows of one person, or of one neighbourhood, are absent together.
        repeats = max(sample.design_effect(group[1] == level) for level in commonest(group[1])[:_MOST_LEVELS])
        found = [
            revealing(variables[n], columns[n], *group, n in plan.features, sample.weights, repeats) for n in others
        ]
        yield from filter(None, found)
        if len(plan.features) > 1 and not any(finding and finding.severity == "warning" for finding in found):
            yield from _revealing_together(sample.at_most(_MOST_JOINT_ROWS), attribute)


def revealing(
    variable: Variable,
    values: Array,
    attribute: Variable,
    codes: Array,
    is_used: bool,
    weights: Array | None = None,
    repeats: float = 1.0,
) -> Finding | None:
    """Whether a column alone all but rules a level out, for a good part of the rows."""
    cells, labels = _cells(variable, values)
    table = np.bincount(cells * attribute.width + codes, minlength=len(labels) * attribute.width)
    table = table.reshape(len(labels), attribute.width)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / len(codes)
    scarce = (table <= _SCARCE * expected) & (expected >= _LEAST_EXPECTED * repeats)
    share = float(np.average(scarce.any(axis=1)[cells], weights=weights))
    if share < _LEAST_AFFECTED:
        return None
    places = [
        f"{labels[cell]} has almost no {listing(np.array(attribute.levels)[scarce[cell]], 3)}"
        for cell in np.argsort(-table.sum(axis=1), kind="stable")
        if scarce[cell].any()
    ]
    message = (
        f"{quote(variable.name)} nearly reveals {quote(attribute.name)} for {share:.0%} of rows: {first_few(places)}"
    )
    severity: Severity = "warning" if is_used else "note"
    fix = (
        f"read those rows' twins as extrapolation. Keep {spell(variable.name)} as it is if the outcome depends on it, "
        "since without its detail, its effect would pass for a direct one"
        if is_used
        else "no score reads this column; keep it so"
    )
    return Finding(severity, "overlap", message, (variable.name, attribute.name), fix, figures={"effect": share})


def _cells(variable: Variable, values: Array) -> tuple[Array, list[str]]:
    """Levels, or a number's tenths."""
    if not variable.numeric:
        return values, list(variable.labels)
    known = present(values)
    tops = np.unique(np.quantile(values[known], np.linspace(0.1, 1, 10), method="lower")) if known.any() else values[:0]
    labels = [f"up to {top:g}" if index == 0 else f"{tops[index - 1]:g} to {top:g}" for index, top in enumerate(tops)]
    return np.where(known, np.searchsorted(tops, values), len(tops)), [*labels, "(missing)"]


def _revealing_together(sample: CheckedRows, attribute: str) -> Iterator[Finding]:
    """The same question of all the features at once, judged on rows that the regression has not seen."""
    variable = sample.banded_variables[attribute]
    inputs = tuple(sample.variables[name] for name in sample.plan.features)
    target, formula = Variable(attribute, "binary", ("0", "1")), Formula("logistic", (), {"penalty": 1})
    units = np.arange(sample.rows) if sample.clusters is None else np.unique(sample.clusters, return_inverse=True)[1]
    fitting, judging = sample.take(units % 2 == 0), sample.take(units % 2 == 1)
    if not judging.rows:
        return
    for level in commonest(sample.banded_columns[attribute])[: 1 if variable.width == 2 else _MOST_LEVELS]:
        is_level = (fitting.banded_columns[attribute] == level).astype(np.int32)
        if min(is_level.sum(), (1 - is_level).sum()) < 5 * _LEAST_EXPECTED:
            continue
        try:
            chance = fit_logistic(Task(target, is_level, inputs, fitting.columns, formula)).score(judging.columns)[:, 0]
        except DataError:  # too many columns
            return
        is_revealed = (chance < _SCARCE * is_level.mean()) | (1 - chance < _SCARCE * (1 - is_level.mean()))
        share = float(np.average(is_revealed, weights=judging.weights))
        if share >= _LEAST_AFFECTED:
            message = (
                f"together, the attributes nearly reveal whether {quote(attribute)} is "
                f"{quote(variable.levels[level])} for {share:.0%} of rows, so its direct effect on them is extrapolated"
            )
            yield Finding("warning", "overlap", message, (attribute,), figures={"effect": share})
            return
