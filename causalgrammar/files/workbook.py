"""xlsx workbooks."""

import datetime
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from .._notices import notify
from .._text import counted, listing, quote, suggestion
from ..data.numbers import NumberStyle
from ..data.spelling import as_text
from ..data.table import Table
from ..errors import CausalGrammarError, DataError
from .records import HEADER_SEARCH_ROWS, Block, ReadOptions, block_of, header_names, tables_of

_BLOCK_ROWS = 50_000


def read_workbook(stream: IO[bytes], source: str, options: ReadOptions) -> Iterator[Table]:
    try:
        yield from _read(stream, source, options)
    except CausalGrammarError:
        raise
    except Exception as failure:  # openpyxl raises whatever its XML parsing meets
        raise DataError(f"{source} is damaged, or is no xlsx workbook: {failure}") from None


def _read(stream: IO[bytes], source: str, options: ReadOptions) -> Iterator[Table]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        values, formulas = (openpyxl.load_workbook(stream, read_only=True, data_only=only) for only in (True, False))
    title, start, cells = _find_header(values, source, options)
    place, names = f"{source}, sheet {quote(title)}, row", header_names(cells)
    if start:
        notify(f"skipped {counted(start, 'row')} above the header of {source}, which is in row {start + 1}")

    def records() -> Iterator[tuple[int, list[str]]]:
        rows = enumerate(zip(_rows(values[title]), _rows(formulas[title]), strict=True), 1)
        for line, (row, written) in islice(rows, start + 1, None):
            for cell, formula in zip(row[: len(names)], written, strict=False):
                unsaved = cell.value is None and formula.data_type == "f" and cell.data_type == "n"
                if unsaved and line not in options.skip_lines:
                    raise DataError(
                        f"{place} {line}: the formula in {formula.coordinate} has no saved result; open and save the "
                        f"file in a spreadsheet, or if this is a totals row, pass --skip-lines {line}"
                    )
            # A cell has its column whatever is beside it, so notes to the right of the table do no harm.
            texts = [_text(cell, options) for cell in row[: len(names)]]
            yield line, texts + [""] * (len(names) - len(texts))

    def blocks() -> Iterator[Block]:
        rows = records()
        while some := list(islice(rows, _BLOCK_ROWS)):
            yield block_of(some, names, place, options)

    yield from tables_of(blocks(), source, place, NumberStyle(options.decimal))


def _find_header(book: Any, source: str, options: ReadOptions) -> tuple[str, int, list[str]]:
    titles = [sheet.title for sheet in book.worksheets]
    if options.sheet is not None and options.sheet not in titles:
        raise DataError(f"{source} has no sheet {quote(options.sheet)}; {suggestion(options.sheet, titles)}")
    found = []
    for title in titles if options.sheet is None else [options.sheet]:
        head = [[as_text(cell.value) for cell in row] for row in islice(_rows(book[title]), HEADER_SEARCH_ROWS)]
        if any(map(header_names, head)):
            fits = [options.header_fit(cells) for cells in head]
            start = fits.index(max(fits))
            found.append((max(fits)[0], title, start, head[start]))
    if not found:
        raise DataError(f"{source} is empty")
    best = [sheet for sheet in found if sheet[0] == max(named for named, *_ in found)]
    if len(best) > 1 and best[0][0]:
        raise DataError(
            f"{source} has the columns in several sheets ({listing(s[1] for s in best)}); pass --sheet NAME"
        )
    return best[0][1:]


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    # Some programs write a wrong size into the sheet, and trusting it would lose rows.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _text(cell: Any, options: ReadOptions) -> str:
    value = cell.value
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, int) and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    text = as_text(value)
    return text.replace(".", ",") if isinstance(value, float) and options.decimal == "," else text
