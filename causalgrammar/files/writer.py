"""Writes tables a block at a time, in the format that the file's name asks for."""

import datetime
import gzip
import math
import re
import zipfile
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain
from pathlib import Path
from typing import IO, Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._text import printable
from ..data.spelling import as_text
from ..errors import DataError, UsageError
from .atomic import whole_file

_ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".csv.zip", ".tsv.zip", ".zip", ".parquet", ".pq", ".xlsx")
_FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"
_SIGNED_NUMBER = r"^ *[-+][.,]?\d[\d.,]*([eE][-+]?\d+)?%? *$"
# Text that a number would give back unchanged: no leading zero, no trailing zero, and few enough digits.
_PLAIN_NUMBER = re.compile(r"(?=.{1,15}$)-?(0|[1-9][0-9]*)(\.[0-9]*[1-9])?")
_XLSX_ROWS, _XLSX_CELL = 1_048_576, 32_767


def table_format(path: str | None) -> str:
    if path is None or not Path(path).suffix:
        return ".csv"
    for ending in _ENDINGS:
        if path.lower().endswith(ending):
            return ".parquet" if ending == ".pq" else ending
    raise UsageError(f"cannot tell the format of {path}; end its name in .csv, .tsv, .csv.gz, .zip, .parquet or .xlsx")


def check_rows(path: str | None, block_sizes: Iterable[int]) -> None:
    """Refuse more rows than the output can hold. The sizes are asked for only if it has a limit."""
    if table_format(path) == ".xlsx" and any(rows >= _XLSX_ROWS for rows in accumulate(block_sizes)):
        raise DataError(f"an xlsx sheet holds at most {_XLSX_ROWS:,} rows; write CSV or Parquet")


def write_table(path: str | None, batches: Iterable[Any]) -> None:
    """Write Arrow record batches to `path`, or as CSV to standard output."""
    ending = table_format(path)
    delimiter = "\t" if ending.startswith(".tsv") else ","
    with whole_file(path) as stream:
        rest = iter(batches)
        first = next(rest)
        schema, batches = first.schema, chain([first], rest)
        if ending == ".parquet":
            _write_parquet(stream, schema, batches)
        elif ending == ".xlsx":
            _write_workbook(stream, schema, batches)
        elif ending.endswith(".gz"):
            with gzip.GzipFile("", "wb", 6, stream, mtime=0) as packed:
                _write_delimited(cast(IO[bytes], packed), schema, batches, delimiter)
        elif ending.endswith(".zip"):
            member = Path(str(path)).stem + (".csv" if ending == ".zip" else "")
            archive = zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED)
            with archive, archive.open(member, "w", force_zip64=True) as zipped:
                _write_delimited(zipped, schema, batches, delimiter)
        else:
            _write_delimited(stream, schema, batches, delimiter)


def _write_parquet(stream: IO[bytes], schema: Any, batches: Iterator[Any]) -> None:
    import pyarrow.parquet as pq

    if len(set(schema.names)) < len(schema.names):
        raise DataError("Parquet cannot hold two columns of one name; rename one, or write CSV")
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with pq.ParquetWriter(stream, schema, use_dictionary=repeating) as writer:
        for batch in batches:
            writer.write_batch(batch)


def _write_delimited(stream: IO[bytes], schema: Any, batches: Iterator[Any], delimiter: str) -> None:
    stream.write((delimiter.join(_fields(pa.array(schema.names), delimiter).to_pylist()) + "\n").encode())
    for batch in (batch for batch in batches if batch.num_rows):
        lines = pc.binary_join_element_wise(*(_fields(column, delimiter) for column in batch.columns), delimiter)
        if batch.num_columns == 1:
            # Other programs skip an empty line, which would shift every later score up a row.
            lines = pc.if_else(pc.equal(lines, ""), '""', lines)
        joined = pc.binary_join(pa.ListArray.from_arrays(np.array([0, len(lines)], np.int32), lines), "\n")
        stream.write(joined[0].as_buffer())
        stream.write(b"\n")


def _fields(column: Any, delimiter: str) -> Any:
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return column.cast(pa.string()).fill_null("")
    try:
        text = column.cast(pa.string()).fill_null("")
    except pa.ArrowException:
        text = pa.array([as_text(value) for value in column.to_pylist()], pa.string())
    runs = pc.and_not(pc.match_substring_regex(text, _FORMULA_START), pc.match_substring_regex(text, _SIGNED_NUMBER))
    if pc.any(runs).as_py():
        text = pc.if_else(runs, pc.binary_join_element_wise("'", text, ""), text)
    # A spreadsheet may split at semicolons or tabs whatever the file uses.
    special = pc.match_substring_regex(text, f'["\r\n;\t{delimiter}]')
    if pc.any(special).as_py():
        text = pc.if_else(
            special, pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', ""), text
        )
    return text


def _write_workbook(stream: IO[bytes], schema: Any, batches: Iterator[Any]) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("data")

    def text_cell(text: str) -> Any:
        if len(text) > _XLSX_CELL:
            raise DataError(f"an xlsx cell holds at most {_XLSX_CELL:,} characters; write CSV or Parquet")
        cell = WriteOnlyCell(sheet, printable(text, keep="\t\n\r"))
        cell.data_type = "s"
        return cell

    def cell(value: Any) -> Any:
        if value is None or value == "":
            return None
        if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value):
            return float(value)
        is_number = math.isfinite(value) if isinstance(value, float) else isinstance(value, int) and abs(value) < 1e15
        is_date = isinstance(value, datetime.date) and not getattr(value, "tzinfo", None)
        return value if is_number or is_date else text_cell(as_text(value))

    rows = 1
    try:
        sheet.append([text_cell(name) for name in schema.names])
        for batch in batches:
            rows += batch.num_rows
            if rows > _XLSX_ROWS:
                raise DataError(f"an xlsx sheet holds at most {_XLSX_ROWS:,} rows; write CSV or Parquet")
            for values in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                sheet.append([cell(value) for value in values])
    finally:
        sheet.close()
    book.save(stream)
