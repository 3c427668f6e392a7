"""The terms among which `auto` and `quantile` let the data choose."""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array
from .design import (
    MOST_AUTOMATIC_COLUMNS,
    Design,
    asked_terms,
    checked_design,
    further_terms,
    main_factors,
    main_terms,
    sensitive_curves,
)
from .equation import Task
from .factors import Factor, limited, main_factor, unskewing_knee
from .products import Product, width_of

_ROWS_PER_COLUMN = 5
# Hundreds of levels are shrunk, so they must not crowd out the curves: these always get a column for this many rows.
_ROWS_PER_RESERVED_COLUMN = 20
# An input has rare levels if at least _MANY_LEVELS of them have fewer than _RARE_LEVEL_ROWS rows.
_MANY_LEVELS = 10
_RARE_LEVEL_ROWS = 100
_MOST_SHARES = 4  # for each sensitive attribute


@dataclass(frozen=True)
class Candidates:
    """A design, and the positions of some kinds of term in it."""

    design: Design
    plain: list[int]  # main effects, and the terms that the spec asks for
    sure: list[int]  # those of them that a location never drops or shrinks

    @property
    def every(self) -> list[int]:
        return list(range(len(self.design.terms)))


def candidate_terms(task: Task) -> Candidates:
    """A skewed number enters both as it is and as a logarithm, and its curves and products use the logarithm."""
    straight = main_factors(task)
    logarithms = {}
    for variable in task.inputs:
        if not variable.numeric:
            continue
        name, values = variable.name, task.columns[variable.name]
        straight[name] = limited(straight[name], values)
        if knee := unskewing_knee(values):
            logarithms[name] = limited(main_factor(variable, values, task.weights, knee), values)
    curves = sensitive_curves(task, straight | logarithms)
    mains = [*main_terms(task, straight), *((factor,) for factor in (*logarithms.values(), *curves))]
    added = [term for term in (*asked_terms(task, straight), *_group_shares(task, straight)) if term not in mains]
    plain = list(dict.fromkeys([*mains, *added]))
    rows = len(task.values)
    room = max(rows // _ROWS_PER_COLUMN - sum(map(width_of, plain)), rows // _ROWS_PER_RESERVED_COLUMN)
    further = further_terms(task, straight | logarithms, plain, min(room, MOST_AUTOMATIC_COLUMNS))
    groups = [(factor,) for name, factor in straight.items() if name in task.sensitive]
    sure = [position for position, term in enumerate(plain) if term in groups or term in added]
    return Candidates(checked_design(task, [*plain, *further]), list(range(len(plain))), sure)


def _group_shares(task: Task, factors: dict[str, Factor]) -> list[Product]:
    """For an input with rare levels, each group's share of each level's rows (Mundlak, 1978).

    If rare job titles were shrunk toward one mean, what they lost would pass to the group that holds them, and show as
    a direct effect. With these terms they shrink toward titles of the same make-up, and a group's coefficient still
    compares people within a title.
    """
    terms: list[Product] = []
    for name, factor in factors.items():
        if factor.kind != "levels" or name in task.sensitive:
            continue
        codes = task.columns[name]
        if (np.bincount(codes, minlength=factor.width) < _RARE_LEVEL_ROWS).sum() < _MANY_LEVELS:
            continue
        sizes = np.bincount(codes, task.weights, factor.width)
        for attribute in (attribute for attribute in factors if attribute in task.sensitive):
            for membership in _memberships(factors[attribute], task.columns[attribute]):
                members = np.bincount(codes, membership * task.row_weights, factor.width)
                overall = members.sum() / sizes.sum()
                shares = np.divide(members, sizes, out=np.full(factor.width, overall), where=sizes > 0)
                terms.append((Factor(name, "table", table=tuple((shares - overall).tolist())),))
    return terms


def _memberships(attribute: Factor, values: Array) -> list[Array]:
    """The columns whose means within a level give its make-up: indicators of groups, or a sensitive number itself."""
    if values.dtype.kind == "f":
        return [attribute.standardised(values)]
    # The commonest group's share follows from the others'.
    return [values == group for group in np.argsort(-np.bincount(values), kind="stable")[1 : 1 + _MOST_SHARES]]
