"""Which rows meet a `where` statement."""

from dataclasses import dataclass

import numpy as np

from ..._text import quote
from ...spec.language.expressions import iso_date, to_number
from ...spec.language.preparing import Condition
from ...spec.language.spec import Level, Spec
from ..cells.column_types import distinct
from ..cells.level_cells import as_listed
from ..cells.level_reader import MISSING, UNKNOWN, LevelReader
from ..cells.reading import column_numbers
from ..cells.spelling import STRAY_MARKS, level_key
from ..cells.table import Table
from ..columns import Array
from .cell_tests import some_rows, which_value
from .dates import column_dates

_ORDER_TESTS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


@dataclass(frozen=True)
class Verdicts:
    """A flag for each row. A row with no value equals nothing and is in no order: it meets only != and `not in`."""

    met: Array
    unreadable: Array  # the test cannot be made of this cell, which is an error if the row would otherwise count
    fault: str = ""
    found: frozenset[str] = frozenset()  # the listed values that some row holds
    slips: frozenset[str] = frozenset()  # cells that would hold one, but for a stray mark at their end


def verdicts(spec: Spec, condition: Condition, table: Table, position: int, as_numbers: bool) -> Verdicts:
    levels = spec.nodes[condition.column].levels if condition.column in spec.nodes else ()
    if condition.test in _ORDER_TESTS:
        return _in_order(spec, condition, table, position, levels)
    nobody = np.zeros(table.rows, bool)
    if not condition.values:
        is_missing = _level_positions(table, position, levels) == MISSING
        return Verdicts(is_missing == (condition.test == "is missing"), nobody)

    which = which_value(table, position, condition.values, as_numbers)
    # A value may also be the name that the spec gives to a group of values, or to a band.
    named = {code: level.name for code, level in enumerate(levels) if level.name in condition.values}
    if named:
        positions = _level_positions(table, position, levels)
        for code, name in named.items():
            which[positions == code] = condition.values.index(name)
    found = frozenset(condition.values[index] for index in np.unique(which) if index >= 0)
    slips = frozenset() if as_numbers else _slips(table, position, condition.values, which < 0)
    return Verdicts((which >= 0) == (condition.test == "in"), nobody, found=found, slips=slips)


def is_empty(table: Table, position: int) -> bool:
    """Whether no row has a value in this column."""
    reader = LevelReader(())
    return all(reader.read(text) == MISSING for text in distinct(table.column(position))[1])


def _slips(table: Table, position: int, values: tuple[str, ...], is_unlisted: Array) -> frozenset[str]:
    keys = set(map(level_key, values))
    _, texts = distinct(some_rows(table.column(position), np.flatnonzero(is_unlisted)))
    return frozenset(text for text in texts if level_key(text).rstrip(STRAY_MARKS) in keys - {level_key(text)})


def _in_order(spec: Spec, condition: Condition, table: Table, position: int, levels: tuple[Level, ...]) -> Verdicts:
    compare, (bound,) = _ORDER_TESTS[condition.test], condition.values
    unreadable = np.zeros(table.rows, bool)
    if iso_date(bound):
        dates = column_dates(table, position, spec.preparation.date_order)
        return Verdicts(compare(dates, np.datetime64(bound)), unreadable)
    advice = f"so `{condition.text}` cannot be decided; correct it, or list it in a `missing` statement"
    if condition.compares_numbers:
        numbers, others = column_numbers(table, position)
        unreadable[others] = True
        return Verdicts(compare(numbers, to_number(bound)), unreadable, f"is not a number, {advice}")
    ranks = _level_positions(table, position, levels)
    met = compare(ranks, [level.name for level in levels].index(bound)) & (ranks >= 0)
    return Verdicts(met, ranks == UNKNOWN, f"is no level of {quote(condition.column)}, {advice}")


def _level_positions(table: Table, position: int, levels: tuple[Level, ...]) -> Array:
    listed = [value for level in levels for value in level.values]
    codes, texts = distinct(as_listed(table.column(position), listed))
    reader = LevelReader(levels)
    positions = np.array([reader.read(text) for text in texts], int)[codes]
    if any(level.band for level in levels):
        # Only the reader of numbers knows this file's decimal mark.
        numbers = column_numbers(table, position)[0]
        for code, level in enumerate(levels):
            if level.band:
                positions[(numbers >= level.band[0]) & (numbers < level.band[1])] = code
    return positions
