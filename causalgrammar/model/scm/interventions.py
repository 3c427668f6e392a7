"""Twins under an intervention: on every sensitive attribute, for scores, or on one of them, for metrics."""

from collections.abc import Callable, Iterator

import numpy as np

from ...data.columns import Array, Columns, pick, row_count, take
from ...spec.graph.plan import Route
from ..numerics.weighted import weighted_sums
from .fitted import Fitted
from .keys import mixed
from .particles import TwinSlots
from .twins import Twins, build_twins

_CHUNK_PARTICLES = 100_000
# Even the smallest group's twin may go two ways.
_LEAST_BUDGET = 2


class GroupTwins:
    """Each row's twin in each joint group. An uncertain twin gets its group's share of the row's `draws`."""

    def __init__(self, fitted: Fitted, columns: Columns, draws: int) -> None:
        groups = fitted.groups
        self._columns, self._shape = columns, (row_count(columns), len(groups))
        # A row is its own twin in its own group, with no draws. A row's own number is seldom one of the groups'.
        own = np.full(row_count(columns), -1) if groups.numbers else groups.index(columns)
        self._row, self._group = np.nonzero(own[:, None] != np.arange(len(groups)))
        budgets = np.maximum(np.ceil(draws * groups.shares).astype(int), _LEAST_BUDGET)
        cells = TwinSlots(mixed(fitted.draw_keys(columns)[self._row], self._group), budgets[self._group])
        self._twins = twins_in_groups(fitted, columns, self._row, self._group, cells)

    def expected(self, score: Callable[[Columns], Array]) -> Array:
        """E[score(the twin)], as rows by groups by score columns."""
        (rows, groups), twins, cells = self._shape, self._twins, len(self._row)
        if not cells:
            return np.repeat(score(self._columns)[:, None], groups, axis=1)
        of_twins = weighted_sums(twins.cell, score(twins.columns), twins.share, cells)
        if cells == rows * groups:
            return of_twins.reshape(rows, groups, -1)
        scores = np.repeat(score(self._columns)[:, None], groups, axis=1)
        scores[self._row, self._group] = of_twins
        return scores


def twins_in_groups(fitted: Fitted, columns: Columns, row: Array, group: Array, cells: TwinSlots) -> Twins:
    """The outcome's inputs for the twin of each `row` in its `group`."""
    codes = take(fitted.groups.codes, group)
    twins = build_twins(fitted.plan.scoring_route, fitted.equations, columns, row, codes, cells)
    return Twins(twins.cell, twins.share, twins.columns | take(codes, twins.cell))


def twins_at_level(
    fitted: Fitted, route: Route, columns: Columns, attribute: str, level: int, budget: int
) -> Iterator[tuple[slice, Twins]]:
    """Each row's twins with one attribute set, a chunk of rows at a time. They hold every sensitive column.

    The attributes that this one affects follow it, and the others stay as observed. A number's levels are its bands.
    `columns` must hold `fitted.needs("twins")`. A row's draws are the same at every level, so a difference between
    levels is steady.
    """
    plan = fitted.plan
    if plan.carried_by(attribute):
        route = plan.route(route.targets, setting=[attribute])
    step = max(1, _CHUNK_PARTICLES // budget)
    for start in range(0, row_count(columns), step):
        chunk = take(columns, slice(start, start + step))
        rows = row_count(chunk)
        groups = pick(chunk, plan.sensitive) | {attribute: fitted.at_level(chunk, attribute, level)}
        keys = mixed(fitted.draw_keys(chunk), attribute)
        twins = build_twins(
            route, fitted.equations, chunk, np.arange(rows), groups, TwinSlots(keys, np.full(rows, budget))
        )
        yield slice(start, start + rows), Twins(twins.cell, twins.share, take(groups, twins.cell) | twins.columns)
