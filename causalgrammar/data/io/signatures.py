"""What a file is, by its first bytes."""

import re
from enum import Enum

from ...errors import DataError

HEAD_BYTES = 4096


class Format(Enum):
    GZIP = rb"\x1f\x8b"
    BZIP2 = rb"BZh[1-9](1AY&SY|\x17rE8P)"
    XZ = rb"\xfd7zXZ\x00"
    ZSTD = rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"
    ZIP = rb"PK(\x03\x04|\x05\x06)"
    PARQUET = rb"PAR1\x15"
    FEATHER = rb"ARROW1\x00\x00"
    ARROW_STREAM = rb"\xff\xff\xff\xff"
    OLD_OFFICE = rb"\xd0\xcf\x11\xe0"
    # Before Stata 13: the release, the byte order and a 1.
    STATA = rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01"
    SPSS = rb"\$FL[23]@"
    SPSS_PORTABLE = rb".{400,500}SPSSPORT"
    SAS = rb"\x00{12}\xc2\xea\x81\x60"
    SAS_TRANSPORT = rb"HEADER RECORD\*{7}LIB"
    R = rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|B\n[\x02\x03]\x00\x00\x00|A\r?\n[23]\r?\n\d{6}\r?\n"


_NOT_READ = {
    "a PDF document": rb"%PDF-",
    "a web page (HTML)": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table|head|meta)\b",
    "an XML document": rb"(\xef\xbb\xbf)?\s*<\?xml\s",
    "a rich text document": rb"\{\\rtf",
    "an SQLite database": rb"SQLite format 3\x00",
    "a DuckDB database": rb".{8}DUCK.\x00",
    "an Access database": rb"\x00\x01\x00\x00Standard (Jet|ACE) DB",
    "a dBase table": rb"[\x03\x30\x83\x8b].[\x01-\x0c][\x01-\x1f].{8}\x00\x00",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 file": rb"\x89HDF\r\n",
    "a Python pickle, which could run code": rb"\x80[\x02-\x05]",
    "a NumPy array": rb"\x93NUMPY",
    "an ORC file": rb"ORC[\x00-\x08\x0b\x0c\x0e-\x1f]|ORC.{0,40}\x00",
    "an Avro file": rb"Obj\x01",
    "a Feather file of version 1": rb"FEA1\x00",
    "an encrypted Parquet file": rb"PARE.{0,200}[\x00-\x08]",
    "an encrypted SPSS file": rb".{8}ENCRYPTEDSAV",
    "a SAS catalogue of formats": rb"\x00{12}\xc2\xea\x81\x63",
    "a SAS CPORT file": rb"\*\*COMPRESSED\*\*|LIB CONTROL",
    "a Weka ARFF file": rb"(?i)(%[^\n]*\n|\s)*@relation\s",
    "a 7-Zip archive": rb"7z\xbc\xaf\x27\x1c",
    "a RAR archive": rb"Rar!\x1a\x07",
    "a tar archive": rb".{257}ustar[\x00 ][0 ][0\x00]",
    "an LZ4 archive": rb"\x04\x22\x4d\x18",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "an encrypted PGP message": rb"-----BEGIN PGP MESSAGE",
    "a Git LFS pointer to a file that was not fetched": rb"version https://git-lfs\.",
}
# With a comment or a code fence above it, it is still JSON, and the reader names that line.
_JSON = re.compile(r'\ufeff?\s*((//|```).*\s*)?(\[\s*)?\{\s*("([^"\\]|\\.)*"\s*:|\})')


def format_of(head: bytes) -> Format | None:
    return next((kind for kind in Format if re.match(kind.value, head, re.DOTALL)), None)


def unread_kind(head: bytes) -> str | None:
    """The name of a kind of file that is known, and not read."""
    return next((name for name, pattern in _NOT_READ.items() if re.match(pattern, head, re.DOTALL)), None)


def not_read(source: str, what: str) -> DataError:
    return DataError(f"{source} is {what}, and that is not read; get the table from it as CSV, xlsx or Parquet")


def is_binary_data(head: bytes) -> bool:
    return format_of(head[:HEAD_BYTES]) is not None


def is_json(head: str) -> bool:
    return bool(_JSON.match(head))
