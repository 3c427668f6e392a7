"""Twins for a change in one sensitive attribute."""

from collections.abc import Iterator

import numpy as np

from ...data.columns import Columns, pick, row_count, take
from ...spec.graph.plan import Route
from .fitted import Fitted
from .keys import mixed
from .particles import TwinSlots
from .twins import Twins, build_twins

_CHUNK_PARTICLES = 100_000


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
