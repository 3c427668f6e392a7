"""Twins for a change in one sensitive attribute."""

from collections.abc import Iterator

import numpy as np

from ..data.columns import Columns, pick, row_count, take
from ..graph.plan import Route
from .fitted import Fitted
from .keys import mixed, row_keys
from .particles import Cells
from .twins import Twins, build_twins

_CHUNK_PARTICLES = 100_000


def twins_at_level(
    fitted: Fitted, route: Route, columns: Columns, attribute: str, level: int, budget: int
) -> Iterator[tuple[slice, Twins]]:
    """Each row's twins with one attribute changed and the others as observed, a chunk of rows at a time."""
    step = max(1, _CHUNK_PARTICLES // budget)
    for start in range(0, row_count(columns), step):
        chunk = take(columns, slice(start, start + step))
        rows = row_count(chunk)
        groups = pick(chunk, fitted.plan.sensitive) | {attribute: np.full(rows, level, np.int32)}
        keys = mixed(mixed(row_keys(chunk, fitted.needs("aa"), fitted.seed), attribute), level)
        twins = build_twins(route, fitted.equations, chunk, np.arange(rows), groups, Cells(keys, np.full(rows, budget)))
        yield slice(start, start + rows), Twins(twins.cell, twins.share, twins.columns | take(groups, twins.cell))
