"""Bytes to text, for specs, graphs and tables alike."""

import codecs
import io
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

import numpy as np

from ... import _limits
from ..._notices import notify
from ..._text import quote
from ...errors import DataError, UsageError
from ..cells.spelling import name_key
from .signatures import is_binary_data

BLOCK_BYTES = 8 * 2**20
ENCODING_ADVICE = "name its encoding with --encoding (such as cp1250), or save it as UTF-8"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "iso8859-2", "iso8859-15",
    "mac-roman", "cp850", "cp866", "koi8-r", "cp874", "cp932", "gb18030", "cp950", "cp949",
)  # fmt: skip
_NOT_ASCII = re.compile(rb"[\x80-\xff]+")


def count_byte(block: bytes, byte: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == byte[0]))


def unreadable(path: object, failure: OSError) -> DataError:
    return DataError(f"cannot read {path}: {failure.strerror or failure}")


def read_text(path: str | os.PathLike[str], what: str, most_bytes: int) -> str:
    try:
        with Path(path).open("rb") as stream:
            raw = stream.read(most_bytes + 1)
    except OSError as failure:
        raise unreadable(path, failure) from None
    if is_binary_data(raw):
        raise DataError(f"{path} is a data or model file, not a {what}; are the arguments in the wrong order?")
    if len(raw) > most_bytes:
        raise DataError(
            f"{path} is larger than {most_bytes:,} bytes, the limit for a {what}; if it is the data, the arguments "
            "are in the wrong order, and otherwise sets will shorten it"
        )
    return b"".join(utf8_blocks(io.BytesIO(raw), str(path), None, (), "save it as UTF-8")).decode()


def utf8_blocks(
    stream: IO[bytes], name: str, encoding: str | None, words: Sequence[str], advice: str
) -> Iterator[bytes]:
    """The stream as UTF-8. `words` are expected in the text, and tell one code page from another."""
    raw = stream.read(BLOCK_BYTES)
    encoding = marked_encoding(raw) or encoding
    decoder = _decoder(encoding) if encoding else None
    line = 1
    while raw:
        following = stream.read(BLOCK_BYTES)
        if decoder is None and not raw.isascii():
            encoding = _unmarked_encoding(raw + following[:4096], name, words, advice)
            decoder = _decoder(encoding)
        try:
            block = decoder.decode(raw, final=not following).encode() if decoder else raw
        except UnicodeError as failure:
            line += raw[: getattr(failure, "start", 0)].count(b"\n")
            raise DataError(f"{name}, line {line}: the text is not valid {encoding}; {advice}") from None
        if b"\0" in block:
            raise DataError(f"{name} is not text: line {line + block[: block.index(0)].count(10)} has a NUL byte")
        line += count_byte(block, b"\n")
        yield block
        raw = following


def whole_lines(blocks: Iterator[bytes], source: str) -> Iterator[bytes]:
    """Blocks that end at a line's end, with every kind of line end made a line feed."""
    rest = b""
    for block in blocks:
        # A carriage return at the very end may be half of a Windows line end.
        cut = block.rfind(b"\n") + 1
        cut += block[cut:].rstrip(b"\r").rfind(b"\r") + 1
        text, rest = (rest + memoryview(block)[:cut], block[cut:]) if cut else (b"", rest + block)
        if len(rest) > _limits.RECORD_BYTES:
            raise DataError(f"{source} has a line of over {_limits.RECORD_BYTES:,} bytes; is it a table?")
        if text:
            yield _line_feeds(text)
    if rest := rest.rstrip(b"\x1a"):
        yield _line_feeds(rest + b"\n")


def _line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise UsageError(f"{quote(encoding)} is no encoding; try utf-8, cp1252 or cp1250") from None


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    check_encoding(encoding)
    return codecs.getincrementaldecoder(encoding)()


def marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 16 and min(even, odd) * 8 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _unmarked_encoding(raw: bytes, name: str, words: Sequence[str], advice: str) -> str:
    text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(raw)
    invalid = len(re.findall("[\udc80-\udcff]", text))
    # Mostly valid UTF-8 is UTF-8 with a fault, which must be reported rather than read as something else.
    if not invalid or b"\0" in raw or 2 * invalid < len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    sample = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:5000])
    readings = {page: sample.decode(page, "replace") for page in _CODE_PAGES}
    expected = {name_key(word) for word in words if not word.isascii()}
    # A multi-byte page may have its last character cut off by the block's end.
    folded = {page: name_key(reading) for page, reading in readings.items() if "\ufffd" not in reading[:-1]}
    hits = {page: sum(word in reading for word in expected) for page, reading in folded.items()}
    pages = [page for page in hits if hits[page] == max(hits.values())]
    runs = _NOT_ASCII.findall(sample)
    # Western text has an accent here and there; other scripts come in long runs.
    western = sum(map(len, runs)) < 1.5 * len(runs) and not re.search(rb"[a-z][\x80-\x90\xa7][a-z]", sample)
    if len(pages) > 1 and not (western and "cp1252" in pages):
        from charset_normalizer import from_bytes

        likeliest = from_bytes(sample, cp_isolation=[page.replace("-", "_") for page in pages]).best()
        pages = [likeliest.encoding] if likeliest else pages if any(hits.values()) else []
    if not pages:
        raise DataError(f"{name} is not UTF-8, and its encoding is unclear; {advice}")
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", sample.decode(pages[0], "replace"))
    notify(f"{name} is not UTF-8; read it as {pages[0]}, as in {quote(example and example[0])}. If not, {advice}")
    return pages[0]
