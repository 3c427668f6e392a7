"""Rows that describe the records and are none: totals, units, repeated headers and footnotes."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._text import quote
from ...errors import DataError
from ..cells.amounts import flags
from ..cells.spelling import is_missing, name_key
from ..columns import Array
from .blocks import Block
from .header import LIKE_A_NUMBER

_TOTAL = re.compile(
    r"(grand |sub ?-?)?(totals?|totale|totaal|sums?|summe|suma|gesamt(summe|ergebnis)?|average|mean"
    r"|итого|всего|合計|合计|总计)"
    r"( general| général| rows?)?:?( ?\(.*\))?"
)
_WORD = re.compile(r"[^\W\d_]{2}")
_PLAINLY_A_NOTE = re.compile(
    r"(sources?|notes?|quelle|fuente|hinweis)\s*:|(generated|exported|printed|confidential|copyright)\b|[*†©] ?\w"
)
# In a narrower table, a record may well have just one cell filled.
_LEAST_WIDTH_FOR_NOTES = 3
_MOST_NOTES = 50
_FEW_SUSPECTS = 20
# In fewer rows, a grade of "average" may well occur once.
_LEAST_ROWS_FOR_AVERAGES = 20
_LEAST_ROWS_FOR_UNITS = 5


def refuse_totals(block: Block, rows: Iterable[int], place: str) -> None:
    for row in rows:
        cells = zip(block.batch.columns, block.cells(row), strict=True)
        worded = [(column, cell) for column, cell in cells if _WORD.search(cell) and not is_missing(cell)]
        if worded and all(_TOTAL.fullmatch(name_key(cell)) and _occurs_once(column, cell) for column, cell in worded):
            if block.rows < _LEAST_ROWS_FOR_AVERAGES and name_key(worded[0][1]) in ("average", "mean"):
                continue
            line = block.lines[row]
            raise DataError(
                f"{place} {line}: this looks like a totals row ({quote(worded[0][1])}), not a person; "
                f"remove it, or pass --skip-lines {line}"
            )


def refuse_units(block: Block, place: str) -> None:
    """Refuse a first row that has words of its own where the rows below have numbers."""
    if block.rows < _LEAST_ROWS_FOR_UNITS:
        return
    cells = zip(block.batch.schema.names, block.batch.columns, block.cells(0), strict=True)
    filled = [(name, column, cell) for name, column, cell in cells if not is_missing(cell)]
    for _, column, cell in filled:
        if cell.strip() != "-" and (LIKE_A_NUMBER.fullmatch(cell.strip()) or not _occurs_once(column, cell)):
            return
    for name, column, cell in filled:
        below = [text.strip() for text in column[1:200].to_pylist() if not is_missing(text)]
        if below and all(map(LIKE_A_NUMBER.fullmatch, below)):
            line = block.lines[0]
            raise DataError(
                f"{place} {line}: this looks like a units row or a second header ({quote(cell)} stands above numbers "
                f"in column {quote(name)}); correct it, remove it, or pass --skip-lines {line}"
            )


def repeated_headers(block: Block, place: str) -> list[int]:
    """The rows that repeat the header, as where files were joined or pages printed."""
    names = block.batch.schema.names
    if len(names) < 2:
        return []
    keys = [name_key(name) for name in names]
    spellings = {spelled for name in names if name for spelled in (name, f" {name}", name.lower(), name.upper())}
    # The last column, because the first cell of a joined file may start with a byte-order mark.
    suspects = flags(pc.is_in(block.batch.column(len(names) - 1), pa.array(spellings, pa.string())))
    for position in range(1, len(names) - 1):
        # A value can share a column's name, as `approved` does, so most suspects are cleared in bulk.
        if suspects.sum() > _FEW_SUSPECTS:
            suspects &= flags(pc.is_in(block.batch.column(position), pa.array({"", *spellings}, pa.string())))
    repeats = []
    for row in np.flatnonzero(suspects).tolist():
        cells = [name_key(cell).strip('"') for cell in block.cells(row)]
        if cells == keys:
            repeats.append(row)
        elif sorted(cells) == sorted(keys):
            raise DataError(
                f"{place} {block.lines[row]}: the header comes again, with its columns in another order, so the rows "
                "below it would be misread; join the files by their columns' names"
            )
    return repeats


def footnotes(block: Block, blank_lines: Array, place: str) -> int:
    """How many of the last rows are notes: rows of one text, with a blank row between them and the records."""
    if block.batch.num_columns < _LEAST_WIDTH_FOR_NOTES:
        return 0
    count, unparted = 0, None
    for row in range(block.rows - 1, max(0, block.rows - 1 - _MOST_NOTES), -1):
        cells = [
            (column, cell) for column, cell in zip(block.batch.columns, block.cells(row), strict=True) if cell.strip()
        ]
        if len(cells) > 1 or not _WORD.search(cells[0][1]):
            break
        column, text = cells[0]
        is_plain = bool(_PLAINLY_A_NOTE.match(name_key(text)))
        if not (is_plain or " " in text.strip()) or not _occurs_once(column, text):
            break
        if block.lines[row] - 1 in blank_lines:
            count, unparted = block.rows - row, None
        elif is_plain:
            unparted = block.lines[row], text
    if unparted:
        line, text = unparted
        raise DataError(
            f"{place} {line}: this looks like a note ({quote(text)}), not a person; remove it, or pass "
            f"--skip-lines {line}"
        )
    return count


def _occurs_once(column: Any, cell: str) -> bool:
    return bool(pc.sum(pc.equal(column, cell)).as_py() == 1)
