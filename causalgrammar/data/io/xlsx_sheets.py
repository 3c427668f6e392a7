"""The sheets of an xlsx workbook. openpyxl streams the cells, and the rest is looked up in the XML."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import IO, Any

from .sheets import Layout, Merged, Sheet, Uncalculated

_SCAN_BYTES = 4 * 2**20
_MERGED = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_HIDDEN_ROW = re.compile(rb"row\s[^>]*\bhidden=[\"'](?:1|true)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>]")
_RESULT_NOT_ZERO = re.compile(
    rb"\sr=[\"']([A-Z]+)\d+[\"'][^<]*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)\s*<(?:\w+:)?v>(?!0?</)"
)
_AWAITS_CALCULATION = re.compile(rb"fullCalcOnLoad=[\"'](?:1|true)")
# XML cannot hold control characters, so a workbook spells them out, and the underscore that would look like one.
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff])_")


@dataclass(frozen=True)
class _Scan:
    layout: Layout
    has_formulas: bool
    calculated: set[str]  # the letters of the columns in which some formula has a result other than 0


def xlsx_sheets(stream: IO[bytes]) -> list[Sheet]:
    book = _Book(stream)
    return [book.sheet(worksheet) for worksheet in book.values.worksheets]


class _Book:
    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self._archive = zipfile.ZipFile(stream)
        self._awaits_calculation = bool(_AWAITS_CALCULATION.search(self._archive.read("xl/workbook.xml")))
        self.values = self._load(data_only=True)

    @cached_property
    def _formulas(self) -> Any:
        return self._load(data_only=False)

    def _load(self, data_only: bool) -> Any:
        import openpyxl

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return openpyxl.load_workbook(self._stream, read_only=True, data_only=data_only)

    def sheet(self, worksheet: Any) -> Sheet:
        scan = cache(lambda: self._scan(worksheet))
        is_hidden = worksheet.sheet_state != "visible"
        return Sheet(worksheet.title, is_hidden, lambda: self._rows(worksheet, scan()), lambda: scan().layout)

    def _scan(self, worksheet: Any) -> _Scan:
        from openpyxl.utils import range_boundaries

        merged, hidden_rows, has_formulas, calculated = [], 0, False, set()
        for xml in self._whole_rows(worksheet):
            for reference in _MERGED.findall(xml):
                left, top, right, bottom = range_boundaries(reference.decode())
                merged.append(Merged(top - 1, left - 1, bottom - 1, right - 1))
            if b"hidden=" in xml:
                hidden_rows += len(_HIDDEN_ROW.findall(xml))
            if _FORMULA.search(xml):
                has_formulas = True
                calculated |= {letters.decode() for letters in _RESULT_NOT_ZERO.findall(xml)}
        return _Scan(Layout(merged, hidden_rows), has_formulas, calculated)

    def _whole_rows(self, worksheet: Any) -> Iterator[bytes]:
        """The sheet's XML, in pieces that end with a row."""
        rest = b""
        # A streamed worksheet has no public way to its merged ranges, or to its place in the archive.
        with self._archive.open(worksheet._worksheet_path) as source:
            while piece := source.read(_SCAN_BYTES):
                rows, end, rest = (rest + piece).rpartition(b"row>")
                yield rows + end
        yield rest

    def _rows(self, worksheet: Any, scan: _Scan) -> Iterator[list[Any]]:
        if not scan.has_formulas:
            for row in _cells(worksheet):
                yield [_value(cell) for cell in row]
            return
        for row, written in zip(_cells(worksheet), _cells(self._formulas[worksheet.title]), strict=True):
            yield [
                Uncalculated(formula.coordinate) if self._lacks_result(cell, formula, scan) else _value(cell)
                for cell, formula in zip(row, written, strict=True)
            ]

    def _lacks_result(self, cell: Any, formula: Any, scan: _Scan) -> bool:
        if formula.data_type != "f" or cell.data_type != "n":
            return False
        # Libraries that cannot calculate save nothing or 0, and ask the spreadsheet to calculate on opening.
        is_placeholder = cell.value == 0 and self._awaits_calculation and formula.column_letter not in scan.calculated
        return cell.value is None or is_placeholder


def _cells(worksheet: Any) -> Iterator[tuple[Any, ...]]:
    # Some programs write a wrong size into the sheet, and trusting it would lose rows.
    worksheet.reset_dimensions()
    return worksheet.iter_rows()


def _value(cell: Any) -> Any:
    value = cell.value
    if isinstance(value, str) and "_x00" in value:
        return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), value)
    # A postcode is often a number, shown with its leading zeros.
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value
