"""Reads a table's columns by the types that the spec gives them. Nothing is guessed from values."""

import bisect
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _limits
from .._notices import progress
from .._text import quote
from ..errors import DataError
from ..language.spec import Node, Spec, spell
from .columns import Array
from .spelling import as_text
from .table import Table, distinct, is_series

_COMMA_NUMBER = re.compile(r"\s*-?[0-9]+,[0-9]+\s*")


@dataclass(frozen=True)
class Texts:
    """A discrete column, as codes into its distinct texts."""

    codes: Array
    texts: list[str]


@dataclass(frozen=True)
class Cells:
    source: str
    rows: int
    numbers: dict[str, Array]
    texts: dict[str, Texts]
    locate: Callable[[int], str]


def settle_style(spec: Spec, table: Table, names: Iterable[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Find the table's decimal mark. Gives the named columns, and those that hold numbers as floats or text."""
    raw = {name: table.column(position) for name, position in table.positions(names, spec.columns).items()}
    typed = {name: _floats_or_text(raw[name]) for name in raw if spec.nodes[name].numeric or spec.nodes[name].banded}
    if written := [(name, column) for name, column in typed.items() if not isinstance(column, np.ndarray)]:
        table.style.settle(written, table.locate)
    return raw, typed


def read_cells(spec: Spec, table: Table, names: Iterable[str]) -> Cells:
    raw, typed = settle_style(spec, table, names)
    numbers, texts = {}, {}
    for name, column in raw.items():
        node = spec.nodes[name]
        if node.numeric:
            numbers[name] = _numbers(node, typed[name], table)
        elif node.banded:
            texts[name] = _banded(node, typed[name], table)
        else:
            texts[name] = _levels(node, column, table)
    return Cells(table.source, table.rows, numbers, texts, table.locate)


def column_numbers(table: Table, position: int) -> tuple[Array, Array]:
    """Any column as a continuous node would read it: floats with NaN for no number, and the rows of other text.

    Raises a DataError if the column's decimal mark is in doubt.
    """
    column = _floats_or_text(table.column(position))
    if isinstance(column, np.ndarray):
        return column, np.empty(0, int)
    table.style.settle([(table.names[position], column)], table.locate)
    return table.style.parse(column)


def gather_cells(spec: Spec, tables: Iterable[Table], names: list[str]) -> Cells:
    """Read every block of a source into one set of cells."""
    numbers: dict[str, list[Array]] = {}
    codes: dict[str, list[Array]] = {}
    known: dict[str, dict[str, int]] = {}
    starts, locators, source = [0], [], ""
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
        source = table.source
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
    )


def too_many_levels(source: str, name: str, count: int) -> DataError:
    return DataError(
        f"{source}: the column {quote(name)} has at least {count:,} different values, too many for levels (the limit "
        f"is {_limits.LEVELS:,}, and most rows must share theirs). If it is an ID, leave it out of the spec; if it is "
        "a number, declare it continuous; otherwise list the common levels and add `other = *`"
    )


def _floats_or_text(column: Any) -> Any:
    """A float array where the column is typed as numbers, and otherwise Arrow text."""
    if is_series(column) and column.dtype.kind in "fiub":
        native = isinstance(column.dtype, np.dtype)
        return np.asarray(column.to_numpy(), float) if native else column.to_numpy(float, na_value=np.nan)
    import pyarrow as pa

    if not is_series(column):
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            return column
        if pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or pa.types.is_boolean(column.type):
            return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    codes, texts = distinct(column)
    return pa.array([text.encode(errors="replace") for text in texts], pa.string()).take(codes)


def _numbers(node: Node, column: Any, table: Table) -> Array:
    def refuse(rows: Array, reason: str) -> None:
        if len(rows):
            row = int(rows[0])
            value = as_text(column[row]) if isinstance(column, np.ndarray) else column[row].as_py()
            raise DataError(f"{table.locate(row)}: {quote(value)} in column {quote(node.name)} {reason}")

    if isinstance(column, np.ndarray):
        values = column
    else:
        values, others = table.style.parse(column)
        mark = "comma" if table.style.decimal == "," else "point"
        refuse(others, f"is not a number (read with a decimal {mark}); correct it, or leave the cell empty")
    largest = _limits.LARGEST_NUMBER
    if len(values) and not -largest <= values.min() <= values.max() <= largest:
        refuse(
            np.flatnonzero(np.abs(values) > largest), "is infinite or too large; correct it, or leave the cell empty"
        )
        # NaN has many bit patterns, and rows are hashed by their bits.
        values = np.where(np.isnan(values), np.nan, values)
    if node.type == "count":
        reason = f"is not a whole number from 0 up; correct it, or declare `node {spell(node.name)}: continuous`"
        refuse(np.flatnonzero((values < 0) | (values > np.floor(values))), reason)
    return values


def _levels(node: Node, column: Any, table: Table) -> Texts:
    codes, texts = distinct(column)
    if table.style.decimal == ",":
        listed = {value for level in node.levels for value in level.values}
        texts = [t.replace(",", ".") if t not in listed and _COMMA_NUMBER.fullmatch(t) else t for t in texts]
    return Texts(codes, texts)


def _banded(node: Node, column: Any, table: Table) -> Texts:
    """All the numbers in a band are read as one typical number, so a million ages are a few texts."""
    is_text = not isinstance(column, np.ndarray)
    values = table.style.parse(column)[0] if is_text else column
    codes = np.full(len(values), -1, np.int32)
    texts: list[str] = []
    for low, high in (level.band for level in node.levels if level.band):
        inside = np.flatnonzero((values >= low) & (values < high) & np.isfinite(values))
        if len(inside):
            codes[inside] = len(texts)
            texts.append(as_text(np.partition(values[inside], len(inside) // 2)[len(inside) // 2]))
    if len(rest := np.flatnonzero(codes < 0)):
        import pyarrow as pa

        rest_codes, rest_texts = distinct(
            table.style.plain(column.take(rest))[0] if is_text else pa.array(values[rest])
        )
        codes[rest] = rest_codes + len(texts)
        texts += rest_texts
    return Texts(codes, texts)
