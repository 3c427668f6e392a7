"""Twins with values that nobody in their new group has."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..._findings import Finding
from ..._text import quote
from ...data.columns import Array, Variable, pick, present
from ...model.numerics.equation import Equation
from ...model.scm.groups import LEAST_ROWS
from ...model.scm.keys import numbered_keys
from ...model.scm.twins import single_draws
from ...spec.graph.plan import is_computed
from ...spec.language.spec import default_family, spell
from .residuals import commonest, rank_shares
from .sample import CheckedRows

_LEAST_OUTSIDE = 0.05
_MOST_LEVELS = 8
# For each level. It measures a share of 5% to within a point.
_TWINS = 600
# The range of n real values leaves out about 2 / n of the group itself; this allows five times that.
_UNLUCKY_ROWS = 10


def check_twin_range(sample: CheckedRows, equations: Mapping[str, Equation]) -> Iterator[Finding]:
    """Only each node's worst case is reported."""
    if not sample.plan.mediators:
        return
    worst: dict[str, tuple[float, str, str]] = {}
    for attribute in sample.plan.sensitive:
        for name, level, share in _shares_outside(sample, equations, attribute):
            if name not in worst or share > worst[name][0]:
                worst[name] = share, attribute, level
    for name, (share, attribute, level) in sorted(worst.items(), key=lambda item: -item[1][0]):
        message = (
            f"{share:.0%} of the twins with {attribute}={level} get a value of {quote(name)} outside "
            "what that group has"
        )
        family, default = sample.spec.formula(name).family, default_family(sample.spec, name)
        if family == default or is_computed(sample.spec, name):
            fix = "the groups overlap little on the inputs of this node"
        else:
            fix = f"try: {spell(name)} ~ {default}"
        yield Finding("warning", "twins-outside", message, (name, attribute), fix, figures={"effect": share})


def _shares_outside(
    sample: CheckedRows, equations: Mapping[str, Equation], attribute: str
) -> Iterator[tuple[str, str, float]]:
    """Some of the other rows move to each level, all in one pass through the equations."""
    plan, codes, random = sample.plan, sample.banded_columns[attribute], np.random.default_rng(sample.seed)
    movers = {}
    for level in commonest(codes)[:_MOST_LEVELS]:
        others = np.flatnonzero(codes != level)
        if min(len(others), sample.rows - len(others)) >= LEAST_ROWS:
            movers[level] = random.choice(others, min(_TWINS, len(others)), replace=False)
    if not movers:
        return
    moved = sample.take(np.concatenate(list(movers.values())))
    destination = np.repeat(list(movers), [len(rows) for rows in movers.values()])
    groups = pick(moved.columns, plan.sensitive) | {attribute: destination}
    if bands := sample.bands.get(attribute):
        own = sample.columns[attribute]
        numbers = [bands.moved(own[rows], level, random.random(len(rows))) for level, rows in movers.items()]
        groups[attribute] = np.concatenate(numbers)
    keys = numbered_keys(np.arange(moved.rows), sample.seed)
    twins = single_draws(plan.route(plan.mediators), equations, moved.columns, groups, keys)
    for level in movers:
        arrived, members = destination == level, codes == level
        for name in plan.mediators:
            outside, chance = _outside(sample.variables[name], twins[name][arrived], sample.columns[name][members])
            if sample.clusters is not None and chance:
                chance *= sample.design_effect(rank_shares(sample.columns[name]))
            share = float(np.average(outside, weights=moved.weights[arrived]))
            if share >= _LEAST_OUTSIDE + chance:
                yield name, sample.banded_variables[attribute].levels[level], share


def _outside(variable: Variable, twins: Array, real: Array) -> tuple[Array, float]:
    """Which twins are outside the real values, and the share that a small group explains. A missing twin is inside."""
    real = real[present(real)]
    if not len(real) or twins.ndim == 2:
        return np.zeros(len(twins), bool), 0.0
    if variable.numeric:
        return (twins < real.min()) | (twins > real.max()), _UNLUCKY_ROWS / len(real)
    return ~np.isin(twins, real), (_UNLUCKY_ROWS + variable.width) / len(real)
