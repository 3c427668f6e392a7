"""Counts, which become a row for each person, and the weights that scikit-learn passes."""

import bisect
from dataclasses import replace
from typing import Any

import numpy as np

from ... import _limits
from ...errors import DataError
from ..cells.reading import Cells
from ..columns import Array, take

# scikit-learn reads a whole weight as so many copies of a row. Past this many people, copies would be slow, and the
# weights are most likely a survey's.
_MOST_PEOPLE_FROM_SAMPLE_WEIGHT = 1_000_000
# Counts become a row for each person up to the first number. Past it, people share about the second number of rows.
_MOST_EXPANDED = 1_000_000
_SHARED_ROWS = 200_000
# Enough copies of a row for every fold and holdout to have some.
_LEAST_COPIES = 5


def rows_of_people(counts: Array, source: str) -> Array:
    """Each row's number, once for each person that it stands for."""
    _check_total(counts, source)
    return np.repeat(np.arange(len(counts)), counts.astype(np.int64))


def shared_rows(counts: Array, source: str) -> tuple[Array, Array] | None:
    """Each row's number several times, and the people in each copy. None if a row for each person is affordable.

    A small count keeps a row for each person. A large one is split evenly, in whole people, so every total is exact.
    """
    _check_total(counts, source)
    if counts.sum() <= _MOST_EXPANDED:
        return None
    counts = counts.astype(np.int64)
    caps = range(_LEAST_COPIES, _SHARED_ROWS)
    cap = _LEAST_COPIES + bisect.bisect(caps, _SHARED_ROWS, key=lambda cap: np.minimum(counts, cap).sum())
    copies = np.minimum(counts, cap)
    if (copies == counts).all():
        return None
    rows = np.repeat(np.arange(len(counts)), copies)
    place = np.arange(len(rows)) - (np.cumsum(copies) - copies)[rows]
    each, spare = np.divmod(counts, copies)
    return rows, each[rows] + (place < spare[rows])


def _check_total(counts: Array, source: str) -> None:
    if counts.sum() > _limits.PEOPLE:
        raise DataError(
            f"the counts in {source} add up to {counts.sum():,.0f} people, and the limit is {_limits.PEOPLE:,}. If "
            "they are a survey's weights, remove `(counts)`; otherwise take part of the table with `where`"
        )


def repeated(cells: Cells, rows: Array) -> Cells:
    locate = cells.locate
    return replace(
        cells,
        rows=len(rows),
        numbers=take(cells.numbers, rows),
        texts={name: replace(column, codes=column.codes[rows]) for name, column in cells.texts.items()},
        locate=lambda row: locate(int(rows[row])),
    )


def are_counts(sample_weight: Array) -> bool:
    is_whole = bool((sample_weight == np.floor(sample_weight)).all())
    return is_whole and sample_weight.sum() <= _MOST_PEOPLE_FROM_SAMPLE_WEIGHT


def checked_sample_weight(sample_weight: Any, rows: int) -> Array:
    try:
        weights = np.array(sample_weight, float)
    except (TypeError, ValueError):
        raise DataError("sample_weight must hold numbers") from None
    if weights.shape != (rows,):
        raise DataError(f"sample_weight has the shape {weights.shape}, and X has {rows:,} rows")
    if len(faulty := np.flatnonzero(~np.isfinite(weights) | (weights < 0))):
        raise DataError(
            f"sample_weight is {weights[faulty[0]]} at position {faulty[0]}; a weight is a number from 0 up"
        )
    if not weights.any():
        raise DataError("every sample weight is zero, so there is nothing to learn from")
    return weights
