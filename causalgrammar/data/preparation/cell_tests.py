"""Which cells of a column hold a value that the spec names."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._text import quote
from ...errors import DataError
from ...spec.language.expressions import to_number
from ..cells.column_types import distinct, is_labelled, is_series
from ..cells.level_cells import as_listed
from ..cells.level_reader import SAME_TRUTH
from ..cells.reading import column_numbers
from ..cells.spelling import is_missing, level_key
from ..cells.table import Table
from ..columns import Array

_COMMA_NUMBER = re.compile(r"\s*-?[0-9]+,[0-9]+\s*")


def some_rows(column: Any, rows: Array) -> Any:
    return column.iloc[rows] if is_series(column) else column.take(rows)


def cell_text(table: Table, position: int, row: int) -> str:
    codes, texts = distinct(some_rows(table.column(position), np.array([row])))
    return texts[codes[0]]


def cell_error(table: Table, position: int, row: int, reason: str) -> DataError:
    value = quote(cell_text(table, position, row))
    return DataError(f"{table.locate(row)}: {value} in column {quote(table.names[position])} {reason}")


def which_value(table: Table, position: int, values: Sequence[str], as_numbers: bool) -> Array:
    """For each row, the position in `values` of the one that it holds, or -1.

    A column of numbers is compared by value, so that 1,000 is 1000. Any other is compared as levels are.
    """
    column = table.column(position)
    if not as_numbers:
        return _which_text(column, values, table.style.decimal)
    numbers, others = column_numbers(table, position)
    found = np.full(table.rows, -1)
    for index, value in enumerate(values):
        found[_equal(numbers, to_number(value))] = index
    if is_labelled(column):
        return np.maximum(found, _which_text(column, values, None))
    if len(others):
        found[others] = _which_text(some_rows(column, others), values, None)
    return found


def in_ranges(table: Table, position: int, ranges: Sequence[tuple[float, float]], as_numbers: bool) -> Array:
    """Which rows hold a number in one of the ranges, ends included. A labelled value goes by its code."""
    column = table.column(position)
    if as_numbers or is_labelled(column):
        numbers = column_numbers(table, position)[0]
    else:
        # Levels have no say in the table's decimal mark.
        codes, texts = distinct(column)
        if table.style.decimal == ",":
            texts = [text.replace(",", ".") if _COMMA_NUMBER.fullmatch(text) else text for text in texts]
        numbers = np.array([to_number(text) for text in texts], float)[codes]
    inside = np.zeros(table.rows, bool)
    for low, high in ranges:
        inside |= ((numbers >= low) & (numbers <= high)) | _equal(numbers, low) | _equal(numbers, high)
    return inside


def _equal(numbers: Array, code: float) -> Array:
    if abs(code) < np.finfo(np.float32).max and code % 1 > 0:
        # Statistical packages store single precision, so 999999.4 comes out of them as 999999.375.
        return (numbers == code) | (numbers == float(np.float32(code)))
    return numbers == code


def _which_text(column: Any, values: Sequence[str], decimal: str | None) -> Array:
    codes, texts = distinct(as_listed(column, values))
    wanted = {level_key(value): index for index, value in enumerate(values)}
    if all(level_key(text) in SAME_TRUTH or is_missing(text) for text in texts):
        # One program's true is another's 1, in a column that holds nothing else.
        truths = {SAME_TRUTH[key]: index for key, index in wanted.items() if key in SAME_TRUTH}
        wanted = truths | wanted

    def position(text: str) -> int:
        if decimal == "," and level_key(text) not in wanted and _COMMA_NUMBER.fullmatch(text):
            text = text.replace(",", ".")
        return wanted.get(level_key(text), -1)

    return np.array([position(text) for text in texts], int)[codes]
