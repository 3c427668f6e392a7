"""The records among rows of text cells, without the blank rows, repeated headers and footnotes."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._notices import notify
from ..._text import counted, listing, quote
from ...errors import DataError
from ..cells.amounts import flags
from ..cells.numbers import NumberStyle
from ..cells.table import Table, arrow_table
from ..columns import Array
from .blocks import Block
from .odd_rows import footnotes, refuse_totals, refuse_units, repeated_headers
from .read_options import ReadOptions

# A table may end with a subtotal, a total and an average.
_TOTAL_ROWS = 3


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
    for block in blocks:
        yield arrow_table(block.batch, source, partial(_locate, place, block.lines), style)


def records_of(blocks: Iterable[Block], source: str, place: str) -> Iterator[Block]:
    """Skip the rows that are surely no records, and refuse those at either end that only describe the records."""
    held: Block | None = None
    blank_lines, header_lines = [np.empty(0, int)], []
    for block in blocks:
        if not (filled := _filled_rows(block)).all():
            blank_lines.append(np.asarray(block.lines)[~filled])
            block = block.where(filled)
        if repeats := repeated_headers(block, place):
            header_lines += [block.lines[row] for row in repeats]
            block = block.where(~np.isin(np.arange(block.rows), repeats))
        if not block.rows:
            continue
        if held is None:
            refuse_totals(block, [0], place)
            refuse_units(block, place)
        else:
            _refuse_last_totals(held, place)
            yield held
        held = block
    if held is None:
        raise DataError(f"{source} has a header and no rows")
    blank = np.concatenate(blank_lines)
    held = _without_footnotes(held, blank, place)
    _refuse_last_totals(held, place)
    if inner := int((blank < held.lines[-1]).sum()):
        notify(f"skipped {counted(inner, 'blank row')} in {source}")
    if header_lines:
        notify(f"skipped {counted(len(header_lines), 'repeated header')}; the first is in {place} {header_lines[0]}")
    yield held


def _without_footnotes(block: Block, blank_lines: Array, place: str) -> Block:
    if not (count := footnotes(block, blank_lines, place)):
        return block
    first = block.rows - count
    note = next(filter(str.strip, block.cells(first)))
    notify(f"skipped {counted(count, 'note')} below the table, from {place} {block.lines[first]}: {quote(note)}")
    return block.where(np.arange(block.rows) < first)


def _refuse_last_totals(block: Block, place: str) -> None:
    refuse_totals(block, range(max(0, block.rows - _TOTAL_ROWS), block.rows), place)


def _locate(place: str, lines: Array | range, row: int) -> str:
    return f"{place} {lines[row]}"


def _filled_rows(block: Block) -> Array:
    filled = np.zeros(block.rows, bool)
    for column in block.batch.columns:
        filled |= (pc.binary_length(column).to_numpy() > 0) & ~flags(pc.utf8_is_space(column))
        if filled.all():
            break
    return filled
