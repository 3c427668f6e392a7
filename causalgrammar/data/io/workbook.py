"""The table in a workbook: its sheet, its header and its typed cells."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from ..._notices import notify
from ..._text import counted, listing, quote, suggestion
from ...errors import DataError
from ..cells.spelling import Lookup, as_text, name_key
from ..cells.table import Table
from .blocks import Block
from .header import HEADER_SEARCH_ROWS, Header, header_fit, header_names, refuse_headerless, with_second_tier
from .read_options import ReadOptions
from .records import records_of, tables_of
from .sheets import Sheet, Uncalculated
from .typed_rows import BLOCK_ROWS, spelled_block, typed_blocks


@dataclass(frozen=True)
class _Candidate:
    sheet: Sheet
    head: list[list[str]]  # the text of its first rows
    header: Header


def read_workbook(sheets: list[Sheet], source: str, options: ReadOptions) -> list[Table]:
    options.tell_unused(source, "a workbook", "encoding", "delimiter")
    chosen = _choose(sheets, source, options)
    sheet, header = chosen.sheet, chosen.header
    place = f"{source}, sheet {quote(sheet.title)}, row"
    options.check_names(source, max(len(header_names(row)) for row in chosen.head))
    refuse_headerless(header, chosen.head[header.end :], place, options)
    if above := sum(bool(header_names(row)) for row in chosen.head[: header.start]):
        notify(f"skipped {counted(above, 'row')} above the header of {source}, which is in row {header.start + 1}")
    layout = sheet.layout()
    if merged := sum(merged.top >= header.end and merged.bottom > merged.top for merged in layout.merged):
        notify(f"{source} has {counted(merged, 'merged range')}; each row in one gets its value")
    if layout.hidden_rows:
        notify(f"{source} has {counted(layout.hidden_rows, 'hidden or filtered row')}; they are read like the others")
    uncalculated: dict[int, tuple[int, str]] = {}
    blocks = typed_blocks(records_of(_blocks(sheet, header, options, uncalculated), source, place))
    return [_refusing(table, uncalculated, place) for table in tables_of(blocks, source, place, options.style())]


def _choose(sheets: list[Sheet], source: str, options: ReadOptions) -> _Candidate:
    """The sheet that is asked for, or else the only visible one that has the columns."""
    if options.sheet is not None:
        titles = [sheet.title for sheet in sheets]
        title = Lookup(((title, title) for title in titles), name_key).find(options.sheet)
        if title is None:
            raise DataError(f"{source} has no sheet {quote(options.sheet)}; {suggestion(options.sheet, titles)}")
        if found := _candidate(sheets[titles.index(title)], options):
            return found
        raise DataError(f"the sheet {quote(title)} of {source} is empty")
    filled = [found for sheet in sheets if (found := _candidate(sheet, options))]
    if not filled:
        raise DataError(f"{source} is empty")
    optional = set(map(name_key, options.optional))
    named = [len(options.named(found.header.names) - optional) for found in filled]
    best = [found for found, count in zip(filled, named, strict=True) if count == max(named)]
    visible = [found for found in best if not found.sheet.is_hidden]
    if not visible:
        title = quote(best[0].sheet.title)
        raise DataError(
            f"in {source}, the sheet with the most of the columns is hidden; to read it, pass --sheet {title}"
        )
    if len(visible) > 1 and (max(named) or options.names):
        titles = [found.sheet.title for found in visible]
        raise DataError(f"{source} has the columns in several sheets ({listing(titles)}); pass --sheet NAME")
    if others := [_described(found.sheet) for found in filled if found is not visible[0]]:
        notify(
            f"read the sheet {quote(visible[0].sheet.title)} of {source}, and not {listing(others, 5)} (see --sheet)"
        )
    return visible[0]


def _described(sheet: Sheet) -> str:
    return f"{quote(sheet.title)} (hidden)" if sheet.is_hidden else quote(sheet.title)


def _candidate(sheet: Sheet, options: ReadOptions) -> _Candidate | None:
    head = [
        [] if line in options.skip_lines else ["" if isinstance(cell, Uncalculated) else as_text(cell) for cell in row]
        for line, row in enumerate(islice(sheet.rows(), HEADER_SEARCH_ROWS), 1)
    ]
    if not any(map(header_names, head)):
        return None
    if options.names:
        return _Candidate(sheet, head, Header(list(options.names), 0, 0))
    fits = [header_fit(cells, options) for cells in head]
    start = last = fits.index(max(fits))
    # Where a name is merged down over several rows, the other names are in the last of them.
    for merged in sheet.layout().merged:
        if merged.top <= start <= merged.bottom < len(head) and fits[merged.bottom][0] == fits[start][0] > 0:
            last = max(last, merged.bottom)
    header = Header(header_names(head[last]), start, last + 1)
    above, below = head[start - 1] if start else [], head[last + 1] if last + 1 < len(head) else []
    return _Candidate(sheet, head, with_second_tier(header, above, below, options))


def _blocks(
    sheet: Sheet, header: Header, options: ReadOptions, uncalculated: dict[int, tuple[int, str]]
) -> Iterator[Block]:
    """`uncalculated` gets the row and the name of each column's first formula that has no result."""
    width = len(header.names)
    numbered = islice(enumerate(sheet.rows(), 1), header.end, None)
    wanted = ((line, row) for line, row in numbered if line not in options.skip_lines)
    while some := list(islice(wanted, BLOCK_ROWS)):
        # A cell has its column whatever is beside it, so notes to the right of the table do no harm.
        rows = [row[:width] + [None] * (width - len(row)) for _, row in some]
        for (line, _), row in zip(some, rows, strict=True):
            for position, cell in enumerate(row):
                if isinstance(cell, Uncalculated):
                    uncalculated.setdefault(position, (line, cell.coordinate))
                    row[position] = None
        yield spelled_block(rows, [line for line, _ in some], header.names)


def _refusing(table: Table, uncalculated: dict[int, tuple[int, str]], place: str) -> Table:
    """A formula with no result is an error only in a column that is used."""

    def column(position: int) -> Any:
        if position not in uncalculated:
            return table.column(position)
        line, coordinate = uncalculated[position]
        raise DataError(
            f"{place} {line}: the formula in {coordinate} has no saved result; recalculate and save the file in a "
            f"spreadsheet, or if this is a totals row, pass --skip-lines {line}"
        )

    return replace(table, column=column)
