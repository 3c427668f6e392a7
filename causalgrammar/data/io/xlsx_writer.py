"""Streams one sheet straight into an xlsx file.

openpyxl would spool the rows to a named temporary file, which a kill leaves behind, and it rounds floats to 16 digits.
"""

import re
import zipfile
from collections.abc import Iterable
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...errors import DataError
from ..cells.column_types import arrow_texts, is_mixed, is_text, text_array

MOST_ROWS = 1_048_576
TOO_MANY_ROWS = f"an xlsx sheet holds at most {MOST_ROWS:,} rows, with its header; write CSV or Parquet"
_MOST_COLUMNS = 16_384
_MOST_CHARACTERS = 32_767
# A spreadsheet shows no more digits than this, so a longer ID must be text.
_MOST_DIGITS = 15
# Beyond 2 GiB the archive would need an extension of zip that not every spreadsheet reads.
_MOST_BYTES = 1_900_000_000
_CELLS_AT_ONCE = 200_000
# Text that a number would give back unchanged: no leading zero and no trailing zero.
_PLAIN_NUMBER = r"^(0|-?[1-9][0-9]*|-?(0|[1-9][0-9]*)\.[0-9]*[1-9])$"
_NOT_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_x[0-9A-Fa-f]{4}_"
# Days are counted from 1900, which is wrongly taken for a leap year, so they are right from its March to the year 9999.
_DAY_OF_1970, _FIRST_DAY, _END_DAY = 25_569, 61, 2_958_466
_TICKS_A_DAY = {"s": 86_400, "ms": 86_400e3, "us": 86_400e6, "ns": 86_400e9}

_SITE = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SITE}/spreadsheetml/2006/main"'
_LINKS = f"{_SITE}/officeDocument/2006/relationships"
_MEDIA = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_PARTS = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SITE}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_MEDIA}.sheet.main+xml"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_MEDIA}.worksheet+xml"/>'
        f'<Override PartName="/xl/styles.xml" ContentType="{_MEDIA}.styles+xml"/></Types>'
    ),
    "_rels/.rels": (
        f'<Relationships xmlns="{_SITE}/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{_LINKS}/officeDocument" Target="xl/workbook.xml"/></Relationships>'
    ),
    "xl/workbook.xml": (
        f'<workbook {_MAIN} xmlns:r="{_LINKS}"><sheets><sheet name="data" sheetId="1" r:id="rId1"/></sheets></workbook>'
    ),
    "xl/_rels/workbook.xml.rels": (
        f'<Relationships xmlns="{_SITE}/package/2006/relationships">'
        f'<Relationship Id="rId1" Type="{_LINKS}/worksheet" Target="worksheets/sheet1.xml"/>'
        f'<Relationship Id="rId2" Type="{_LINKS}/styles" Target="styles.xml"/></Relationships>'
    ),
    # Style 1 shows a date, and style 2 a date and a time.
    "xl/styles.xml": (
        f'<styleSheet {_MAIN}><numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy-mm-dd"/>'
        '<numFmt numFmtId="165" formatCode="yyyy-mm-dd hh:mm:ss"/></numFmts>'
        '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
        '<fills count="2"><fill><patternFill patternType="none"/></fill>'
        '<fill><patternFill patternType="gray125"/></fill></fills>'
        '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
        '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
        '<cellXfs count="3"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
        '<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
        '<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>'
        '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    ),
}


def write_xlsx(stream: IO[bytes], names: list[str], batches: Iterable[Any], untyped: bool) -> None:
    """Where the source was `untyped`, text that is plainly a number becomes one."""
    if len(names) > _MOST_COLUMNS:
        raise DataError(f"an xlsx sheet holds at most {_MOST_COLUMNS:,} columns; write CSV or Parquet")
    letters = [_letters(position) for position in range(len(names))]
    step = _CELLS_AT_ONCE // len(names)
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, xml in _PARTS.items():
            archive.writestr(path, _DECLARATION + xml)
        with archive.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.write(f"{_DECLARATION}<worksheet {_MAIN}><sheetData>".encode())
            sheet.write(_rows([_text_cells(arrow_texts([name])) for name in names], letters, 1))
            written, size = 1, 0
            for batch in batches:
                if written + batch.num_rows > MOST_ROWS:
                    raise DataError(TOO_MANY_ROWS)
                for start in range(0, batch.num_rows, step):
                    cells = [_cells(column, untyped) for column in batch.slice(start, step).columns]
                    size += sheet.write(_rows(cells, letters, written + start + 1))
                    if size > _MOST_BYTES:
                        raise DataError("the sheet would be too large for a spreadsheet to open; write CSV or Parquet")
                written += batch.num_rows
            sheet.write(b"</sheetData></worksheet>")


def _letters(position: int) -> str:
    before, last = divmod(position, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def _joined(*parts: Any) -> Any:
    return pc.binary_join_element_wise(*parts, "")


def _rows(columns: list[Any], letters: list[str], first: int) -> Any:
    """Each column has the XML that follows a cell's name, or null for an empty cell."""
    numbers = pa.array(np.arange(first, first + len(columns[0]))).cast(pa.string())
    cells = [
        _joined(f'<c r="{letter}', numbers, '"', column).fill_null("")
        for letter, column in zip(letters, columns, strict=True)
    ]
    rows = _joined('<row r="', numbers, '">', *cells, "</row>")
    return pc.binary_join(pa.ListArray.from_arrays(np.array([0, len(rows)], np.int32), rows), "")[0].as_buffer()


def _cells(column: Any, untyped: bool) -> Any:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _cells(column.dictionary_decode(), untyped)
    if is_mixed(column):
        return pc.coalesce(*(_cells(part, untyped=False) for part in column.flatten()))
    if pa.types.is_boolean(kind):
        return _value_cells(column.cast(pa.int8()), ' t="b"')
    if pa.types.is_float32(kind) or pa.types.is_float64(kind):
        infinite = _text_cells(pc.if_else(pc.is_inf(column), column, None).cast(pa.string()))
        return pc.if_else(pc.is_finite(column), _value_cells(column), infinite)
    is_exact = pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    text = column.cast(pa.string()) if is_text(column) or pa.types.is_integer(kind) else text_array(column)
    if is_exact or pa.types.is_floating(kind) or (untyped and is_text(column)):
        digits = pc.utf8_length(pc.replace_substring_regex(text, r"[-.]", ""))
        is_number = pc.match_substring_regex(text, _PLAIN_NUMBER if is_text(column) else r"\d")
        return pc.if_else(
            pc.and_(is_number, pc.less_equal(digits, _MOST_DIGITS)), _value_cells(text), _text_cells(text)
        )
    if pa.types.is_date(kind) or (pa.types.is_timestamp(kind) and kind.tz is None):
        return pc.coalesce(_date_cells(column), _text_cells(text))
    return _text_cells(text)


def _value_cells(values: Any, attributes: str = "") -> Any:
    return _joined(f"{attributes}><v>", values.cast(pa.string()), "</v></c>")


def _date_cells(column: Any) -> Any:
    """Null where the date is out of a spreadsheet's range."""
    is_date = pa.types.is_date(column.type)
    moments = column.cast(pa.timestamp("s")) if is_date else column
    ticks = moments.cast(pa.int64()).cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    days = ticks / _TICKS_A_DAY[moments.type.unit] + _DAY_OF_1970
    held = (days >= _FIRST_DAY) & (days < _END_DAY)
    return _value_cells(pa.array(days, mask=~held), ' s="1"' if is_date else ' s="2"')


def _text_cells(text: Any) -> Any:
    if (pc.max(pc.utf8_length(text)).as_py() or 0) > _MOST_CHARACTERS:
        raise DataError(f"an xlsx cell holds at most {_MOST_CHARACTERS:,} characters; write CSV or Parquet")
    if pc.any(pc.match_substring_regex(text, _NOT_XML)).as_py():
        text = arrow_texts([re.sub(_NOT_XML, _escaped, cell or "") for cell in text.to_pylist()])
    text = pc.if_else(pc.equal(text, ""), None, text)
    for character, entity in (("&", "&amp;"), ("<", "&lt;"), (">", "&gt;"), ("\r", "&#13;")):
        text = pc.replace_substring(text, character, entity)
    return _joined(' t="inlineStr"><is><t xml:space="preserve">', text, "</t></is></c>")


def _escaped(found: re.Match[str]) -> str:
    return f"_x{ord(found[0][0]):04X}_{found[0][1:]}"
