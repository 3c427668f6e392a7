"""The sheets of an xls, xlsb or ods workbook, through python-calamine."""

import zipfile
from collections.abc import Iterator
from functools import cache
from typing import IO, Any
from xml.etree import ElementTree

from ...errors import DataError
from .sheets import Layout, Merged, Sheet

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
# Up to here a float holds every whole number.
_EXACT = 2**53


def calamine_sheets(stream: IO[bytes], source: str, is_ods: bool = False) -> list[Sheet]:
    import python_calamine as calamine

    ods_merged = _ods_merged(stream) if is_ods else {}
    stream.seek(0)
    try:
        book = calamine.CalamineWorkbook.from_filelike(stream)
    except calamine.PasswordError:
        raise DataError(f"{source} is a workbook with a password; save a copy without one") from None
    opened = cache(book.get_sheet_by_name)

    def sheet(about: Any) -> Sheet:
        def layout() -> Layout:
            ranges = opened(about.name).merged_cell_ranges or ()
            return Layout(ods_merged.get(about.name) or [Merged(*start, *end) for start, end in ranges])

        is_hidden = about.visible != calamine.SheetVisibleEnum.Visible
        return Sheet(about.name, is_hidden, lambda: _rows(opened(about.name)), layout)

    return [sheet(about) for about in book.sheets_metadata if about.typ == calamine.SheetTypeEnum.WorkSheet]


def _rows(sheet: Any) -> Iterator[list[Any]]:
    for row in sheet.to_python(skip_empty_area=False):
        yield [int(value) if _is_whole(value) else value for value in row]


def _is_whole(value: Any) -> bool:
    return isinstance(value, float) and value.is_integer() and abs(value) <= _EXACT


def _ods_merged(stream: IO[bytes]) -> dict[str, list[Merged]]:
    """Each sheet's merged ranges, which calamine does not give for ods."""
    found: dict[str, list[Merged]] = {}
    merged: list[Merged] = []
    top = 0
    with zipfile.ZipFile(stream).open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                left = 0
                for cell in element:
                    rows, columns = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
                    if rows > 1 or columns > 1:
                        merged.append(Merged(top, left, top + rows - 1, left + columns - 1))
                    left += _count(cell, "columns-repeated")
                top += _count(element, "rows-repeated")
                element.clear()
            elif element.tag == f"{_TABLE}table":
                found[element.get(f"{_TABLE}name", "")] = merged
                merged, top = [], 0
    return found


def _count(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", "1"))
