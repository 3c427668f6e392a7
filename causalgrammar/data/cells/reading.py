"""Reads a table's columns by the types that the spec gives them. Nothing is guessed from values."""

import bisect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import _limits
from ..._notices import progress
from ..._text import quote
from ...errors import DataError
from ...spec.language.spec import Node, Spec, spell
from ..columns import Array
from .amounts import PERCENT
from .column_types import is_labelled
from .level_cells import Texts, banded_texts, level_texts, tell_of_errors, without_listed_words
from .notation import NumbersSeen, unit_fault
from .number_cells import NumberCells, number_cells
from .numbers import NumberStyle, Parsed
from .spelling import as_text, means_unknown
from .table import Table


@dataclass(frozen=True)
class Cells:
    source: str
    rows: int
    numbers: dict[str, Array]
    texts: dict[str, Texts]
    locate: Callable[[int], str]
    style: NumberStyle


def settle_style(spec: Spec, table: Table, names: Iterable[str]) -> tuple[dict[str, Any], dict[str, NumberCells]]:
    """Find the table's decimal mark. Gives the named columns, and the cells of those that hold numbers."""
    raw = {name: table.column(position) for name, position in table.positions(names, spec.columns).items()}
    numeric = {name: number_cells(raw[name]) for name in raw if spec.nodes[name].numeric or spec.nodes[name].banded}
    if written := [(name, cells.written) for name, cells in numeric.items() if cells.written is not None]:
        table.style.settle(written, table.locate)
    return raw, numeric


def read_cells(spec: Spec, table: Table, names: Iterable[str]) -> Cells:
    raw, numeric = settle_style(spec, table, names)
    numbers, texts = {}, {}
    for name, column in raw.items():
        node = spec.nodes[name]
        if node.numeric:
            numbers[name] = _numbers(node, numeric[name], table)
            if is_labelled(column):
                _tell_labels_for_unknown(name, column, table)
        elif node.banded:
            texts[name] = _bands(node, column, numeric[name], table)
        else:
            texts[name] = level_texts(node, column, table)
    return Cells(table.source, table.rows, numbers, texts, table.locate, table.style)


def column_numbers(table: Table, position: int, is_input: bool = False) -> tuple[Array, Array]:
    """Any column as a continuous node would read it: floats with NaN for no number, and the rows of other text.

    Raises a DataError if the column's decimal mark is in doubt. A score rests on a column that `is_input`, so its
    unit must be the training data's.
    """
    name, cells = table.names[position], number_cells(table.column(position))
    if cells.written is not None:
        table.style.settle([(name, cells.written)], table.locate)
    parsed = _parsed(name, cells, table)
    if is_input:
        _learn_or_check_unit(name, cells, parsed, table)
    return parsed.values, parsed.others


def gather_cells(spec: Spec, tables: Iterable[Table], names: list[str]) -> Cells:
    """Read every block of a source into one set of cells."""
    numbers: dict[str, list[Array]] = {}
    codes: dict[str, list[Array]] = {}
    known: dict[str, dict[str, int]] = {}
    starts, locators, source, style = [0], [], "", NumberStyle()
    for table in tables:
        cells = read_cells(spec, table, names)
        for name, values in cells.numbers.items():
            numbers.setdefault(name, []).append(values)
        for name, column in cells.texts.items():
            seen = known.setdefault(name, {})
            renumbered = np.array([seen.setdefault(text, len(seen)) for text in column.texts], np.int32)
            codes.setdefault(name, []).append(renumbered[column.codes])
            # The margin leaves room for several spellings of each level.
            if len(seen) > 20 * _limits.LEVELS and not spec.nodes[name].levels:
                raise too_many_levels(table.source, name, len(seen))
        starts.append(starts[-1] + table.rows)
        locators.append(table.locate)
        source, style = table.source, table.style
        progress(f"reading {source}: {starts[-1]:,} rows")

    def locate(row: int) -> str:
        block = bisect.bisect_right(starts, row) - 1
        return locators[block](row - starts[block])

    def joined(parts: list[Array]) -> Array:
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    return Cells(
        source,
        starts[-1],
        {name: joined(numbers.pop(name)) for name in list(numbers)},
        {name: Texts(joined(codes.pop(name)), list(known[name])) for name in list(codes)},
        locate,
        style,
    )


def too_many_levels(source: str, name: str, count: int) -> DataError:
    return DataError(
        f"{source}: the column {quote(name)} has at least {count:,} different values, too many for levels (the limit "
        f"is {_limits.LEVELS:,}, and most rows must share theirs). If it is an ID, leave it out of the spec; if it is "
        "a number, declare it continuous; otherwise keep the common levels with `where`"
    )


def _parsed(name: str, cells: NumberCells, table: Table) -> Parsed:
    parsed = cells.read(table.style)
    if parsed.unit == PERCENT and not len(parsed.others) and not _had_percent(name, table):
        table.style.tell_once(f"read the percentages in column {quote(name)} as fractions, so 12% is 0.12")
    if parsed.has_errors:
        tell_of_errors(name, table)
    return parsed


def _had_percent(name: str, table: Table) -> bool:
    notation = table.style.trained and table.style.trained.of(name)
    return bool(notation and notation.unit == PERCENT)


def _learn_or_check_unit(name: str, cells: NumberCells, parsed: Parsed, table: Table) -> None:
    style = table.style
    if style.trained is None:
        style.seen.setdefault(name, NumbersSeen()).add(parsed.values, parsed.unit, cells.written is not None)
    elif notation := style.trained.of(name):
        if fault := unit_fault(notation, parsed.values, parsed.unit):
            row, reason = fault
            raise DataError(f"{table.locate(row)}: {quote(cells.text(row))} in column {quote(name)} {reason}")
        if notation.unit == PERCENT and not parsed.unit and (np.abs(parsed.values) > 0).any():
            style.tell_once(f"column {quote(name)} had percent signs in training; without one, 0.12 is read as 12%")


def _bands(node: Node, column: Any, cells: NumberCells, table: Table) -> Texts:
    parsed = _parsed(node.name, cells, table)
    parsed = replace(parsed, values=without_listed_words(node, column, parsed.values))
    _learn_or_check_unit(node.name, cells, parsed, table)
    return banded_texts(node, column, parsed.values)


def _tell_labels_for_unknown(name: str, column: Any, table: Table) -> None:
    codes, labels = column.flatten()
    for label in filter(means_unknown, labels.drop_null().unique().to_pylist()):
        code = as_text(codes[labels.index(label).as_py()].as_py())
        table.style.tell_once(
            f"in column {quote(name)}, {code} is labelled {quote(label)}, but is not declared missing, so it counts as "
            f"a number. If it is none, add `missing {spell(name)}: {{{code}}}` to the spec"
        )


def _numbers(node: Node, cells: NumberCells, table: Table) -> Array:
    def refuse(rows: Array, reason: str) -> None:
        if len(rows):
            row = int(rows[0])
            raise DataError(f"{table.locate(row)}: {quote(cells.text(row))} in column {quote(node.name)} {reason}")

    parsed = _parsed(node.name, cells, table)
    refuse(parsed.odd_units, "lacks the percent sign or currency of the others, or has another; write them all alike")
    mark = table.style.mark_name
    refuse(parsed.others, f"is not a number (read with a decimal {mark}); correct it, or leave the cell empty")
    values, largest = parsed.values, _limits.LARGEST_NUMBER
    if len(values) and not -largest <= values.min() <= values.max() <= largest:
        refuse(
            np.flatnonzero(np.abs(values) > largest), "is infinite or too large; correct it, or leave the cell empty"
        )
        # NaN has many bit patterns, and rows are hashed by their bits.
        values = np.where(np.isnan(values), np.nan, values)
    _learn_or_check_unit(node.name, cells, parsed, table)
    if node.type == "count":
        reason = f"is not a whole number from 0 up; correct it, or declare `node {spell(node.name)}: continuous`"
        refuse(np.flatnonzero((values < 0) | (values > np.floor(values))), reason)
    return values
