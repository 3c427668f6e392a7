"""Writes tables a block at a time, in the format that the file's name asks for."""

import gzip
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import accumulate, chain
from pathlib import Path
from typing import IO, Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._text import quote
from ...errors import DataError, UsageError
from ..cells.column_types import is_paired, text_array
from .atomic import whole_file
from .xlsx_writer import MOST_ROWS, TOO_MANY_ROWS, write_xlsx

_ENDINGS = (".csv", ".tsv", ".txt", ".csv.gz", ".tsv.gz", ".csv.zip", ".tsv.zip", ".zip", ".parquet", ".pq", ".xlsx")
_FORMULA_START = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"
# A signed number or amount, or a lone sign, does nothing in a spreadsheet.
_HARMLESS = r"^ *[-+](\p{Sc}? ?[.,]?\d[\d.,]*([eE][-+]?\d+)? ?[%\p{Sc}]?)? *$"
# From here up, Arrow writes a float with an exponent, which hides an ID's digits.
_EXPONENT_FROM = 1e10


def table_format(path: str | None) -> str:
    if path is None or not Path(path).suffix:
        return ".csv"
    for ending in _ENDINGS:
        if path.lower().endswith(ending):
            return ".parquet" if ending == ".pq" else ending
    raise UsageError(f"cannot tell the format of {path}; end its name in .csv, .tsv, .csv.gz, .zip, .parquet or .xlsx")


def check_rows(path: str | None, block_sizes: Iterable[int]) -> None:
    """Refuse more rows than the output can hold. The sizes are asked for only if it has a limit."""
    if table_format(path) == ".xlsx" and any(rows >= MOST_ROWS for rows in accumulate(block_sizes)):
        raise DataError(TOO_MANY_ROWS)


def write_table(path: str | None, batches: Iterable[Any], untyped: bool = True) -> None:
    """Write Arrow record batches to `path`, or as CSV to standard output. `untyped` text may stand for numbers."""
    ending = table_format(path)
    delimiter = "\t" if ending.startswith(".tsv") else ","
    with whole_file(path) as stream:
        # Only a workbook can hold numbers and text in one column.
        rest = iter(batches) if ending == ".xlsx" else map(_as_texts, batches)
        first = next(rest)
        schema, batches = first.schema, chain([first], rest)
        if ending == ".parquet":
            _write_parquet(stream, schema, batches)
        elif ending == ".xlsx":
            write_xlsx(stream, schema.names, batches, untyped)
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


def _as_texts(batch: Any) -> Any:
    for position, column in enumerate(batch.columns):
        if is_paired(column):
            batch = batch.set_column(position, batch.schema.names[position], column.flatten()[1])
    return batch


def _write_parquet(stream: IO[bytes], schema: Any, batches: Iterator[Any]) -> None:
    import pyarrow.parquet as pq

    if len(set(schema.names)) < len(schema.names):
        raise DataError("Parquet cannot hold two columns of one name; rename one, or write CSV")
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with pq.ParquetWriter(stream, schema, use_dictionary=repeating) as writer:
        for batch in batches:
            writer.write_batch(batch if batch.schema == schema else _conformed(batch, schema))


def _conformed(batch: Any, schema: Any) -> Any:
    """A Parquet column has one type, which the first block has set."""
    columns = []
    for column, field in zip(batch.columns, schema, strict=True):
        try:
            columns.append(column.cast(field.type))
        except pa.ArrowException:
            raise DataError(
                f"the column {quote(field.name)} is {field.type}, which cannot hold a later row's value; "
                "give it a wider type, or write CSV"
            ) from None
    return pa.record_batch(columns, schema=schema)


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
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_integer(column.type):
        return column.cast(pa.string()).fill_null("")
    if pa.types.is_float32(column.type) or pa.types.is_float64(column.type):
        return _float_fields(column).fill_null("")
    text = _texts(column)
    runs = pc.and_not(pc.match_substring_regex(text, _FORMULA_START), pc.match_substring_regex(text, _HARMLESS))
    if pc.any(runs).as_py():
        text = pc.if_else(runs, pc.binary_join_element_wise("'", text, ""), text)
    # A spreadsheet may split at semicolons or tabs whatever the file uses.
    special = pc.match_substring_regex(text, f'["\r\n;\t{delimiter}]')
    if pc.any(special).as_py():
        text = pc.if_else(
            special, pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', ""), text
        )
    return text


def _float_fields(column: Any) -> Any:
    text = column.cast(pa.string())
    size = np.abs(column.to_numpy(zero_copy_only=False))
    long = (size >= _EXPONENT_FROM) & (size < 2**63)
    if not long.any():
        return text
    return pc.replace_with_mask(text, pa.array(long), text_array(column.filter(long)))


def _texts(column: Any) -> Any:
    kind = column.type
    # Arrow would write a duration or a period as a bare count, a UUID as bytes, and a small decimal as 1E-7.
    is_spelled_badly = (
        pa.types.is_duration(kind)
        or pa.types.is_decimal(kind)
        or pa.types.is_floating(kind)
        or isinstance(kind, pa.BaseExtensionType)
    )
    if not is_spelled_badly:
        with suppress(pa.ArrowException):
            return column.cast(pa.string()).fill_null("")
    return text_array(column)
