"""The one reader behind every command. A file's first bytes decide its format, not its name."""

import gzip
import os
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, cast

import pyarrow as pa

from .._text import listing
from ..data.table import Table, arrow_table
from ..errors import DataError
from .decoding import unreadable
from .delimited import read_delimited
from .records import ReadOptions
from .workbook import read_workbook

_PARQUET_ROWS = 131_072


class TableFile:
    """An open file, which can be read more than once."""

    def __init__(self, stream: IO[bytes], name: str, options: ReadOptions) -> None:
        self._stream = stream
        self.name = name
        self._options = options

    def __iter__(self) -> Iterator[Table]:
        try:
            yield from self._tables()
        except (OSError, EOFError, zlib.error, zipfile.BadZipFile, pa.ArrowException, UnicodeError) as failure:
            raise DataError(f"{self.name} is damaged or cut short: {failure}") from None

    def _tables(self) -> Iterator[Table]:
        stream = self._stream
        stream.seek(0)
        magic = stream.read(8)
        stream.seek(0)
        if magic.startswith(b"PAR1\x15"):
            yield from self._parquet()
        elif magic.startswith(b"\x1f\x8b"):
            with gzip.GzipFile(fileobj=stream, mode="rb") as inner:
                yield from read_delimited(cast(IO[bytes], inner), self.name, self._options)
        elif magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield from self._zipped()
        elif magic.startswith(b"\xd0\xcf\x11\xe0"):
            raise DataError(f"{self.name} is an old or password-protected Excel file; save it as plain xlsx or CSV")
        else:
            yield from read_delimited(stream, self.name, self._options)

    def _zipped(self) -> Iterator[Table]:
        try:
            archive = zipfile.ZipFile(self._stream)
            members = [
                member.filename
                for member in archive.infolist()
                if not member.filename.endswith("/") and not os.path.basename(member.filename).startswith(".")
            ]
            if "xl/workbook.xml" in members:
                yield from read_workbook(self._stream, self.name, self._options)
                return
            if "causalgrammar.json" in members:
                raise DataError(f"{self.name} is a model file, not a table; are the arguments in the wrong order?")
            tables = [name for name in members if name.lower().endswith((".csv", ".tsv"))] or members
            if len(tables) != 1:
                raise DataError(f"{self.name} must hold one table, and holds: {listing(tables) or 'nothing'}")
            inner = archive.open(tables[0])
        except RuntimeError as failure:  # a password, or a compression that Python lacks
            raise DataError(f"cannot unpack {self.name}: {failure}") from None
        with inner:
            yield from read_delimited(inner, self.name, self._options)

    def _parquet(self) -> Iterator[Table]:
        import pyarrow.parquet as pq

        file = pq.ParquetFile(self._stream, buffer_size=2**20, pre_buffer=False)
        start = 0
        # A reader for each row group, because one reader holds on to memory as it goes.
        for group in range(file.num_row_groups):
            for batch in file.iter_batches(_PARQUET_ROWS, row_groups=[group]):
                batch.validate(full=True)
                yield arrow_table(batch, self.name, partial(self._row, start))
                start += batch.num_rows
        if not start:
            raise DataError(f"{self.name} has columns and no rows")

    def _row(self, start: int, row: int) -> str:
        return f"{self.name}, row {start + row + 1}"


@contextmanager
def open_table(path: str, options: ReadOptions) -> Iterator[TableFile]:
    """`-` is standard input."""
    name = "standard input" if path == "-" else path
    try:
        stream: IO[bytes] = sys.stdin.buffer if path == "-" else open(path, "rb")  # noqa: SIM115
        if path == "-" or not stream.seekable():
            pipe, stream = stream, tempfile.TemporaryFile()  # noqa: SIM115
            shutil.copyfileobj(pipe, stream)
    except OSError as failure:
        raise unreadable(name, failure) from None
    with stream:
        yield TableFile(stream, name, options)
