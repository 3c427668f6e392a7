"""The one reader behind every command. A file's first bytes decide its format, not its name."""

import contextvars
import lzma
import os
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import IO, Any

import pyarrow as pa

from ..._notices import collecting, notify
from ...errors import CausalGrammarError, DataError
from ..cells.table import Table
from .archives import COMPRESSIONS, only_table, unpacked
from .calamine_sheets import calamine_sheets
from .columnar import batch_tables, feather_batches, parquet_batches, parquet_file
from .decoding import check_encoding, marked_encoding, unreadable
from .delimited import read_delimited
from .json_records import read_json
from .parquet_folder import folder_batches
from .r_frames import r_batch
from .read_options import ReadOptions
from .signatures import HEAD_BYTES, Format, format_of, is_json, not_read, unread_kind
from .statistics_packages import readstat_batch, stata_batch
from .workbook import read_workbook
from .xlsx_sheets import xlsx_sheets

# Gives a stream at the file's first byte, each time that it is called.
Opener = Callable[[], IO[bytes]]

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, pa.ArrowException, UnicodeError)
_MOST_WRAPPINGS = 3


class TableFile:
    """An open file, or a folder of parts, which can be read more than once."""

    def __init__(self, stream: IO[bytes] | None, name: str, options: ReadOptions) -> None:
        self._stream = stream
        self.name = name
        self._options = options
        self._loaded: list[Table] = []
        self._notices: list[str] = []  # that loading gave
        self.is_delimited = False  # all its cells are text, as is known once reading has begun

    def __iter__(self) -> Iterator[Table]:
        try:
            if self._loaded:
                yield from self._replayed()
            elif self._stream is None:
                yield from self._columnar(folder_batches(self.name))
            else:
                yield from self._tables(partial(_rewound, self._stream), wrappings=0)
        except PermissionError as failure:
            raise unreadable(failure.filename or self.name, failure) from None
        except pa.ArrowNotImplementedError as failure:
            raise DataError(
                f"{self.name} holds what Arrow cannot read: {failure}; save it with plainer types"
            ) from None
        except _DAMAGE as failure:
            raise DataError(f"{self.name} is damaged or cut short: {failure}") from None

    def _tables(self, opener: Opener, wrappings: int) -> Iterator[Table]:
        if wrappings > _MOST_WRAPPINGS:
            raise DataError(f"{self.name} is packed over and over; unpack it first")
        head = opener().read(HEAD_BYTES)
        kind = format_of(head)
        if kind is None:
            yield from self._text(opener(), head)
        elif kind in COMPRESSIONS:
            yield from self._tables(lambda: unpacked(opener(), kind), wrappings + 1)
        elif wrappings:
            # Binary formats are not read from start to end. This file has no name, so nothing can be left behind.
            with tempfile.TemporaryFile() as spool:
                shutil.copyfileobj(opener(), spool)
                yield from self._binary(_rewound(spool), kind, wrappings)
        else:
            yield from self._binary(opener(), kind, wrappings)

    def _text(self, stream: IO[bytes], head: bytes) -> Iterable[Table]:
        if what := unread_kind(head):
            raise not_read(self.name, what)
        if is_json(head.decode(marked_encoding(head) or "latin-1", "replace")):
            return self._load("JSON", lambda: read_json(stream, self.name, self._options))
        self.is_delimited = True
        return read_delimited(stream, self.name, self._options)

    def _binary(self, stream: IO[bytes], kind: Format, wrappings: int) -> Iterable[Table]:
        name, options = self.name, self._options
        if kind is Format.PARQUET:
            return self._columnar(parquet_batches(parquet_file(stream)))
        if kind in (Format.FEATHER, Format.ARROW_STREAM):
            return self._columnar(feather_batches(stream, is_stream=kind is Format.ARROW_STREAM))
        if kind is Format.ZIP:
            return self._zipped(stream, wrappings)
        if kind is Format.OLD_OFFICE:
            return self._load("xls workbook", lambda: read_workbook(calamine_sheets(stream, name), name, options))
        if kind is Format.STATA:
            return self._load("Stata file", lambda: batch_tables([stata_batch(stream, name, options)], name, options))
        if kind is Format.R:
            return self._load("R data frame", lambda: batch_tables([r_batch(stream, name, options)], name, options))
        return self._load(
            "SPSS or SAS file", lambda: batch_tables([readstat_batch(stream, kind, name, options)], name, options)
        )

    def _columnar(self, batches: Iterable[Any]) -> Iterable[Table]:
        self._options.tell_unused(self.name, "Parquet or Feather", "encoding", "delimiter", "sheet")
        return batch_tables(batches, self.name, self._options)

    def _zipped(self, stream: IO[bytes], wrappings: int) -> Iterator[Table]:
        name, options = self.name, self._options
        try:
            archive = zipfile.ZipFile(stream)
            members = [path for path in archive.namelist() if os.path.basename(path)[:1] not in ("", ".")]
            if "xl/workbook.xml" in members:
                yield from self._load("xlsx workbook", lambda: read_workbook(xlsx_sheets(stream), name, options))
            elif "xl/workbook.bin" in members or "content.xml" in members:
                sheets = partial(calamine_sheets, stream, name, is_ods="content.xml" in members)
                yield from self._load("ods or xlsb workbook", lambda: read_workbook(sheets(), name, options))
            else:
                yield from self._tables(partial(archive.open, only_table(members, name)), wrappings + 1)
        except RuntimeError as failure:  # a password, or a compression that Python lacks
            raise DataError(f"cannot unpack {name}: {failure}") from None

    def _load(self, kind: str, read: Callable[[], Iterable[Table]]) -> list[Table]:
        """For a format that is read whole, and so only once."""

        def load() -> None:
            with collecting() as self._notices:
                self._loaded = list(read())

        try:
            # Out of the caller's hearing: this pass may be a muted one, and a later one must still give the notices.
            contextvars.Context().run(load)
        except (CausalGrammarError, MemoryError):
            raise
        except BaseException as failure:
            # Each library raises whatever its parser meets, and a panic in calamine is not even an Exception.
            if not isinstance(failure, Exception) and type(failure).__name__ != "PanicException":
                raise
            raise DataError(f"{self.name} is damaged or cut short, or is no {kind}: {failure}") from None
        return self._replayed()

    def _replayed(self) -> list[Table]:
        for notice in self._notices:
            notify(notice)
        style = self._options.style()
        return [replace(table, style=style) for table in self._loaded]


def _rewound(stream: IO[bytes]) -> IO[bytes]:
    stream.seek(0)
    return stream


@contextmanager
def open_table(path: str, options: ReadOptions) -> Iterator[TableFile]:
    """`-` is standard input."""
    if options.encoding:
        check_encoding(options.encoding)
    if path != "-" and os.path.isdir(path):
        yield TableFile(None, path, options)
        return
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
