"""Positivity: a twin can be estimated only where people of both groups are found."""

import math
from collections.abc import Iterator, Mapping
from itertools import islice, product

import numpy as np

from .._findings import Finding, Severity
from .._text import listing, quote
from ..data.columns import Array, Columns, Variable, pick, present, row_count, take
from ..errors import DataError
from ..families.logistic import fit_logistic
from ..language.spec import Formula, default_family, spell
from ..model.fitting import Training
from ..model.groups import describe_group, tally
from ..model.keys import numbered_keys
from ..model.twins import single_draws
from ..numerics.equation import Equation, Task

# A level is all but absent where it has under this part of its overall share.
_SCARCE = 0.02
_LEAST_ROWS_AFFECTED = 0.15
_LEAST_EXPECTED = 10
_LEAST_OUTSIDE = 0.05
_MOST_LEVELS = 8
SMALL_GROUP = 30


def check_group_sizes(training: Training) -> Iterator[Finding]:
    sensitive, variables = training.plan.sensitive, training.variables
    groups = tally(pick(training.columns, sensitive))
    if small := [group for group in np.argsort(groups.counts, kind="stable") if groups.counts[group] < SMALL_GROUP]:
        shown = [f"{describe_group(groups.levels(group, variables))} ({groups.counts[group]})" for group in small]
        message = f"groups with fewer than {SMALL_GROUP} rows have rough twins and metrics: {_some(shown, len(shown))}"
        yield Finding("warning", "small-group", message, sensitive, "merge rare levels with `other = *`")
    shape = [len(variables[name].levels) for name in sensitive]
    if (empty := math.prod(shape) - len(groups)) > 0:
        seen = set(zip(*groups.codes.values(), strict=True))
        absent = (codes for codes in product(*map(range, shape)) if codes not in seen)
        shown = [
            describe_group({name: variables[name].levels[code] for name, code in zip(sensitive, codes, strict=True)})
            for codes in islice(absent, 4)
        ]
        message = (
            f"no row is in {_some(shown, empty)}; such a group gets no weight, "
            "and metrics that put people in it extrapolate"
        )
        yield Finding("warning", "empty-group", message, sensitive)


def _some(shown: list[str], count: int) -> str:
    return "; ".join(shown[:4]) + (f"; and {count - 4:,} more" if count > 4 else "")


def check_overlap(training: Training, columns: Columns) -> Iterator[Finding]:
    variables, plan = training.variables, training.plan
    for attribute in (name for name in plan.sensitive if name not in training.classes):
        findings = [
            revealing(variables[name], columns[name], variables[attribute], columns[attribute], name in plan.features)
            for name in training.spec.columns
            if name not in plan.sensitive and name != plan.outcome
        ]
        yield from filter(None, findings)
        if len(plan.features) > 1 and not any(finding and finding.severity == "warning" for finding in findings):
            yield from _revealing_together(training, columns, attribute)


def revealing(variable: Variable, values: Array, attribute: Variable, codes: Array, is_used: bool) -> Finding | None:
    """Whether a column alone all but rules a level out, for a good part of the rows."""
    cells, labels = _cells(variable, values)
    table = np.bincount(cells * attribute.width + codes, minlength=len(labels) * attribute.width)
    table = table.reshape(len(labels), attribute.width)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / len(codes)
    scarce = (table <= _SCARCE * expected) & (expected >= _LEAST_EXPECTED)
    share = table[scarce.any(axis=1)].sum() / len(codes)
    if share < _LEAST_ROWS_AFFECTED:
        return None
    places = [
        f"{labels[cell]} has almost no {listing(np.array(attribute.levels)[scarce[cell]], 3)}"
        for cell in np.argsort(-table.sum(axis=1), kind="stable")
        if scarce[cell].any()
    ]
    message = (
        f"{quote(variable.name)} nearly reveals {quote(attribute.name)} for {share:.0%} of rows: "
        f"{_some(places, len(places))}"
    )
    severity: Severity = "warning" if is_used else "note"
    fix = (
        f"leave {spell(variable.name)} out of the spec, or merge those levels: their twins have no real counterparts"
        if is_used
        else "no score reads this column; keep it so"
    )
    return Finding(severity, "overlap", message, (variable.name, attribute.name), fix, figures={"effect": float(share)})


def _cells(variable: Variable, values: Array) -> tuple[Array, list[str]]:
    if not variable.numeric:
        return values, list(variable.labels)
    known = present(values)
    tops = np.unique(np.quantile(values[known], np.linspace(0.1, 1, 10), method="lower")) if known.any() else values[:0]
    labels = [f"up to {top:g}" if index == 0 else f"{tops[index - 1]:g} to {top:g}" for index, top in enumerate(tops)]
    return np.where(known, np.searchsorted(tops, values), len(tops)), [*labels, "(missing)"]


def _revealing_together(training: Training, columns: Columns, attribute: str) -> Iterator[Finding]:
    """The same question of all the features at once, judged on rows that the regression has not seen."""
    variables, features = training.variables, training.plan.features
    fitting, judging = (take(columns, slice(start, None, 2)) for start in (0, 1))
    for level in _commonest(columns[attribute])[: 1 if variables[attribute].width == 2 else _MOST_LEVELS]:
        is_level = (fitting[attribute] == level).astype(np.int32)
        if min(is_level.sum(), (1 - is_level).sum()) < 5 * _LEAST_EXPECTED:
            continue
        target, inputs = Variable(attribute, "binary", ("0", "1")), tuple(variables[name] for name in features)
        try:
            chance = fit_logistic(
                Task(target, is_level, inputs, fitting, Formula("logistic", (), {"penalty": 1}))
            ).score(judging)
        except DataError:  # too many columns
            return
        share = float(((chance < _SCARCE * is_level.mean()) | (1 - chance < _SCARCE * (1 - is_level.mean()))).mean())
        if share >= _LEAST_ROWS_AFFECTED:
            message = (
                f"together, the attributes nearly reveal whether {quote(attribute)} is "
                f"{quote(variables[attribute].levels[level])} for {share:.0%} of rows, "
                "so its direct effect on them is extrapolated"
            )
            yield Finding("warning", "overlap", message, (attribute,), figures={"effect": share})
            return


def _commonest(codes: Array) -> Array:
    counts = np.bincount(codes)
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]


def check_twin_range(training: Training, equations: Mapping[str, Equation], columns: Columns) -> Iterator[Finding]:
    """Twins with values that nobody in their new group has. Only each node's worst case is reported."""
    plan, variables = training.plan, training.variables
    route, worst = plan.route(plan.mediators), dict[str, tuple[float, str, str]]()
    for attribute in plan.sensitive:
        for level in _commonest(columns[attribute])[:_MOST_LEVELS]:
            members = training.columns[attribute] == level
            others = take(columns, columns[attribute] != level)
            if members.sum() < SMALL_GROUP or (rows := row_count(others)) < SMALL_GROUP:
                continue
            groups = pick(others, plan.sensitive) | {attribute: np.full(rows, level)}
            twins = single_draws(route, equations, others, groups, numbered_keys(np.arange(rows), training.seed))
            for name in plan.mediators:
                share, chance = _outside(variables[name], twins[name], training.columns[name][members])
                if share >= _LEAST_OUTSIDE + chance and share > worst.get(name, (0,))[0]:
                    worst[name] = share, attribute, variables[attribute].levels[level]
    for name, (share, attribute, label) in sorted(worst.items(), key=lambda item: -item[1][0]):
        message = (
            f"{share:.0%} of the twins with {attribute}={label} get a value of {quote(name)} outside "
            "what that group has"
        )
        family, default = training.spec.formula(name).family, default_family(training.spec, name)
        fix = (
            f"try: {spell(name)} ~ {default}"
            if family != default
            else "the groups overlap little on the inputs of this node"
        )
        yield Finding("warning", "twins-outside", message, (name, attribute), fix, figures={"effect": share})


def _outside(variable: Variable, twins: Array, real: Array) -> tuple[float, float]:
    """The share of twins outside the real values, and how much of that a small group explains."""
    real = real[present(real)]
    if not len(real) or twins.ndim == 2:
        return 0.0, 0.0
    if variable.numeric:
        return float(((twins < real.min()) | (twins > real.max())).mean()), 10 / len(real)
    return float((~np.isin(twins, real)).mean()), (10 + variable.width) / len(real)
