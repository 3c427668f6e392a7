"""One person's twin in each group, described for `explain`."""

import numpy as np

from ...data.columns import Array, Columns, Variable, present, take
from ..predictors.scorer import Scorer
from ..scm.keys import mixed
from ..scm.particles import TwinSlots
from ..scm.shown_twins import legal_equations
from ..scm.twins import build_twins
from .explanation import Chance, Spread, Twin, TwinValue, plain_value

# With 2,000 draws, a chance is right to about a point. Many groups share a total.
_DRAWS_IN_ALL, _MOST_DRAWS, _LEAST_DRAWS = 32_000, 2_000, 50
_LEAST_SHOWN = 0.005
_MOST_SHOWN = 6


def person_twins(scorer: Scorer, columns: Columns) -> tuple[Twin, ...]:
    """`columns` hold one row."""
    fitted, groups = scorer.fitted, scorer.fitted.groups
    plan, count = fitted.plan, len(groups)
    relabelled = fitted.outcomes["ml"].score(take(columns, np.zeros(count, int)) | groups.codes)
    twin_eo = scorer.by_group(["aa"], fitted.draws, columns)["aa"][0]
    keys = mixed(np.repeat(fitted.draw_keys(columns), count), np.arange(count))
    slots = TwinSlots(keys, np.full(count, np.clip(_DRAWS_IN_ALL // count, _LEAST_DRAWS, _MOST_DRAWS)))
    route = plan.route(plan.mediators)
    twins = build_twins(route, legal_equations(fitted)[0], columns, np.zeros(count, int), groups.codes, slots)
    # The points that stand for a sensitive number are nobody's own.
    own, found = -1 if groups.numbers else int(groups.index(columns)[0]), []
    for group in range(count):
        particles = twins.cell == group
        values = {
            name: _distribution(fitted.variables[name], twins.columns[name][particles], twins.share[particles])
            for name in plan.mediators
        }
        levels, share = groups.levels(group, fitted.variables), float(groups.shares[group])
        ml, eo = fitted.by_class(relabelled[group]), fitted.by_class(twin_eo[group])
        found.append(Twin(levels, group == own, share, ml, eo, values))
    return tuple(found)


def _distribution(variable: Variable, values: Array, shares: Array) -> TwinValue:
    distinct, position = np.unique(values, return_inverse=True)
    chances = np.bincount(position, shares)
    shown = [at for at in np.argsort(-chances, kind="stable")[:_MOST_SHOWN] if chances[at] >= _LEAST_SHOWN]
    likeliest = tuple(Chance(plain_value(variable, distinct[at]), float(chances[at])) for at in shown)
    known = present(distinct)
    missing = float(chances[~known].sum())
    if not variable.numeric or known.sum() < 2:
        return TwinValue(likeliest, None, missing)
    numbers, chances = distinct[known], chances[known] / chances[known].sum()
    low, high = numbers[np.searchsorted(np.cumsum(chances), [0.05, 0.95])]
    return TwinValue(likeliest, Spread(float(numbers @ chances), float(low), float(high)), missing)
