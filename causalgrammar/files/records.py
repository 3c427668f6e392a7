"""Where the records are in a sheet of text cells: the header, and the rows that are no records."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._notices import notify
from .._text import counted, listing, quote
from ..data.columns import Array
from ..data.numbers import NumberStyle
from ..data.spelling import is_missing, name_key
from ..data.table import Table, arrow_table
from ..errors import DataError

HEADER_SEARCH_ROWS = 200
_TOTAL = re.compile(
    r"(grand |sub ?-?)?(totals?|totale|totaal|sums?|summe|suma|gesamt(summe|ergebnis)?|average|mean"
    r"|итого|всего|合計|合计|总计)"
    r"( general| général| rows?)?:?( ?\(.*\))?"
)
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,' ]*([eE][-+]?\d+)?")


@dataclass(frozen=True)
class ReadOptions:
    """What the spec expects of a file, and what the user says of it."""

    columns: Sequence[str] = ()
    levels: Sequence[str] = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    skip_lines: frozenset[int] = field(default_factory=frozenset)

    @cached_property
    def _keys(self) -> set[str]:
        return set(map(name_key, self.columns))

    def header_fit(self, cells: Sequence[str]) -> tuple[int, int]:
        """The header is the first row that names the most of the spec's columns. Width breaks a tie."""
        named = len(self._keys.intersection(map(name_key, cells)))
        return named, len(header_names(cells)) if named else min(len(header_names(cells)), 2)


@dataclass(frozen=True)
class Block:
    """Text columns, and the line on which each row starts."""

    batch: Any
    lines: Array | range


def header_names(cells: Sequence[str]) -> list[str]:
    """The header's names, without the empty cells that trailing separators make."""
    names = [cell.strip() for cell in cells]
    while names and not names[-1]:
        names.pop()
    return names


def block_of(rows: Iterable[tuple[int, Sequence[str]]], names: list[str], place: str, options: ReadOptions) -> Block:
    """Make columns of rows. `place` is the start of a row's location, such as "data.csv, line"."""
    lines, records = [], []
    for line, cells in rows:
        if line in options.skip_lines:
            continue
        if len(cells) != len(names):
            if not "".join(cells).strip():
                cells = [""] * len(names)
            elif len(cells) < len(names) or "".join(cells[len(names) :]).strip():
                raise DataError(
                    f"{place} {line}: {counted(len(cells), 'value')} where the header has {len(names)}: "
                    f"{listing(map(quote, cells), 6)}. Is a separator unquoted, or the row cut short? "
                    f"If it is a note or a total, pass --skip-lines {line}"
                )
        lines.append(line)
        records.append(cells[: len(names)])
    columns = list(zip(*records, strict=True)) or [()] * len(names)
    return Block(pa.record_batch([pa.array(column, pa.string()) for column in columns], names), np.array(lines, int))


def tables_of(blocks: Iterable[Block], source: str, place: str, style: NumberStyle) -> Iterator[Table]:
    """Drop the blank rows, and refuse the rows at either end that only describe the records."""
    held: Block | None = None
    blank = inner_blank = 0
    for block in blocks:
        filled = _filled_rows(block.batch)
        if not filled.any():
            blank += len(filled)
            continue
        last = len(filled) - 1 - int(np.argmax(filled[::-1]))
        inner_blank += blank + int((~filled[:last]).sum())
        blank = len(filled) - 1 - last
        if not filled.all():
            block = Block(block.batch.filter(filled), np.asarray(block.lines)[filled])
        if held is None:
            _refuse_totals(block, [0], place)
            _refuse_units(block, place)
        else:
            yield arrow_table(held.batch, source, partial(_locate, place, held.lines), style)
        _refuse_totals(block, range(max(0, len(block.lines) - 3), len(block.lines)), place)
        held = block
    if held is None:
        raise DataError(f"{source} has a header and no rows")
    if inner_blank:
        notify(f"skipped {counted(inner_blank, 'blank row')} in {source}")
    yield arrow_table(held.batch, source, partial(_locate, place, held.lines), style)


def _locate(place: str, lines: Array | range, row: int) -> str:
    return f"{place} {lines[row]}"


def _filled_rows(batch: Any) -> Array:
    filled = np.zeros(batch.num_rows, bool)
    for column in batch.columns:
        filled |= pc.binary_length(pc.utf8_trim_whitespace(column)).to_numpy() > 0
        if filled.all():
            break
    return filled


def _cells(block: Block, row: int) -> list[str]:
    return [column[row].as_py() for column in block.batch.columns]


def _occurs_once(column: Any, cell: str) -> bool:
    return bool(pc.sum(pc.equal(column, cell)).as_py() == 1)


def _refuse_totals(block: Block, rows: Iterable[int], place: str) -> None:
    for row in rows:
        cells = zip(block.batch.columns, _cells(block, row), strict=True)
        worded = [(column, cell) for column, cell in cells if re.search(r"[^\W\d_]{2}", cell) and not is_missing(cell)]
        if worded and all(_TOTAL.fullmatch(name_key(cell)) and _occurs_once(column, cell) for column, cell in worded):
            if len(block.lines) < 20 and name_key(worded[0][1]) in ("average", "mean"):
                continue  # in a few rows, a grade of "average" may well occur once
            line = block.lines[row]
            raise DataError(
                f"{place} {line}: this looks like a totals row ({quote(worded[0][1])}), not a person; "
                f"remove it, or pass --skip-lines {line}"
            )


def _refuse_units(block: Block, place: str) -> None:
    cells = zip(block.batch.columns, _cells(block, 0), strict=True)
    filled = [(column, cell) for column, cell in cells if not is_missing(cell)]
    worded = [(column, cell) for column, cell in filled if cell.strip() != "-"]
    if len(block.lines) < 5 or any(_NUMBER.fullmatch(c.strip()) or not _occurs_once(col, c) for col, c in worded):
        return
    for column, cell in filled:
        below = [text.strip() for text in column[1:200].to_pylist() if not is_missing(text)]
        if below and all(map(_NUMBER.fullmatch, below)):
            line = block.lines[0]
            raise DataError(
                f"{place} {line}: this looks like a units row or a second header ({quote(cell)} stands above numbers "
                f"in column {quote(block.batch.schema.names[_cells(block, 0).index(cell)])}); "
                f"correct it, remove it, or pass --skip-lines {line}"
            )
