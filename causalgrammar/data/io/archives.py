"""Compressed files and zip archives."""

import bz2
import gzip
import io
import lzma
from typing import IO, Any

import pyarrow as pa

from ..._notices import notify
from ..._text import listing, quote
from ...errors import DataError
from .signatures import Format, not_read

COMPRESSIONS = (Format.GZIP, Format.BZIP2, Format.XZ, Format.ZSTD)
_TABLE_ENDINGS = (
    ".csv", ".tsv", ".gz", ".parquet", ".feather", ".jsonl", ".xlsx", ".xls", ".ods", ".dta", ".sav", ".sas7bdat",
    ".xpt", ".rds", ".rdata", ".rda",
)  # fmt: skip
_ZIPPED_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers, Pages or Keynote document",
}


class _Borrowed(io.RawIOBase):
    """Arrow closes the stream that it is given, and ours is read again."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        return self._stream.read(size)


def unpacked(stream: IO[bytes], kind: Format) -> Any:
    if kind is Format.ZSTD:
        return pa.CompressedInputStream(pa.PythonFile(_Borrowed(stream), "r"), "zstd")
    if kind is Format.GZIP:
        return gzip.GzipFile(fileobj=stream, mode="rb")
    return bz2.BZ2File(stream) if kind is Format.BZIP2 else lzma.LZMAFile(stream)


def only_table(members: list[str], source: str) -> str:
    """Which of a zip archive's files is the table."""
    if "causalgrammar.json" in members:
        raise DataError(f"{source} is a model file, not a table; are the arguments in the wrong order?")
    for member, what in _ZIPPED_DOCUMENTS.items():
        if member in members:
            raise not_read(source, what)
    tables = (
        [member for member in members if member.lower().endswith((".csv", ".tsv"))]
        or [member for member in members if member.lower().endswith(_TABLE_ENDINGS)]
        or members
    )
    if len(tables) != 1:
        raise DataError(f"{source} must hold one table, and holds: {listing(tables) or 'nothing'}")
    if len(members) > 1:
        notify(f"read {quote(tables[0])}, of the {len(members):,} files in {source}")
    return tables[0]
