"""CSV and TSV, a block at a time."""

import csv
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

import pyarrow as pa
import pyarrow.csv

from .. import _limits
from .._notices import notify
from .._text import counted
from ..data.numbers import NumberStyle
from ..data.table import Table
from ..errors import DataError
from .decoding import count_byte, utf8_blocks
from .records import HEADER_SEARCH_ROWS, Block, ReadOptions, block_of, header_names, tables_of

_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_SPEC_LINE = re.compile(r"^[ \t]*(node\s.*:|sensitive\s+\S|outcome\s+\S)", re.MULTILINE)


def read_delimited(stream: IO[bytes], source: str, options: ReadOptions) -> Iterator[Table]:
    csv.field_size_limit(max(csv.field_size_limit(), _limits.RECORD_BYTES))
    advice = "name its encoding with --encoding (such as cp1250), or save it as UTF-8"
    words = [*options.columns, *options.levels]
    blocks = _whole_lines(utf8_blocks(stream, source, options.encoding, words, advice), source)
    first = next(blocks, b"").removeprefix(b"\xef\xbb\xbf")
    if not first.strip():
        raise DataError(f"{source} is empty")
    head = [line.decode() + "\n" for line in first.split(b"\n", HEADER_SEARCH_ROWS)[:-1]]
    delimiter, cells, header_end = _find_header(head, source, options)
    rest = chain([first.split(b"\n", header_end)[-1]], blocks)
    body = _Body(delimiter, cells, f"{source}, line", options)
    style = NumberStyle(options.decimal, usually_point=delimiter == ",")
    yield from tables_of(body.blocks(rest, header_end + 1), source, body.place, style)


def _whole_lines(blocks: Iterator[bytes], source: str) -> Iterator[bytes]:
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


def _find_header(head: list[str], source: str, options: ReadOptions) -> tuple[str, list[str], int]:
    """The delimiter, the header's cells, and the header's last line."""
    stated = _SEPARATOR_LINE.fullmatch(head[0])
    delimiters = options.delimiter or (stated[1] if stated and stated[1] in ",;\t|: " else ",;\t|")
    best: tuple[tuple[int, int], int, str, list[str], int] | None = None
    for start in range(bool(stated), len(head)):
        for delimiter in delimiters if start + 1 not in options.skip_lines else "":
            # A quoted name may run over a few lines.
            reader = csv.reader(head[start : start + 20], delimiter=delimiter, skipinitialspace=True)
            try:
                cells = next(reader)
            except csv.Error:
                continue
            fit = options.header_fit(cells)
            if best is None or fit > best[0]:
                best = fit, start, delimiter, cells, start + reader.line_num
        if best and best[0][0] == len(options.columns):
            break
    if best is None or not header_names(best[3]):
        raise DataError(f"{source} is empty")
    (named, _), start, delimiter, cells, end = best
    if len(_SPEC_LINE.findall("".join(head))) >= 3 and named < len(options.columns):
        raise DataError(f"{source} looks like a spec, not a table; are the arguments in the wrong order?")
    if above := sum(bool(line.strip(delimiter + " \n")) for line in head[bool(stated) : start]):
        notify(f"skipped {counted(above, 'line')} above the header of {source}, which is on line {start + 1}")
    return delimiter, cells, end


class _Body:
    """Parses regular blocks with Arrow, which is quick, and the others with csv, which can name the line."""

    def __init__(self, delimiter: str, header: list[str], place: str, options: ReadOptions) -> None:
        self.delimiter = delimiter
        self.names = header_names(header)
        self.place = place
        self.options = options

    def blocks(self, texts: Iterator[bytes], line: int) -> Iterator[Block]:
        unfinished = b""
        for text in texts:
            text = unfinished + text
            lines = range(line, line + count_byte(text, b"\n"))
            if block := self._regular(text, lines):
                unfinished, line = b"", lines.stop
            else:
                rows, unfinished, line = self._irregular(text, line)
                block = block_of(rows, self.names, self.place, self.options)
            if len(unfinished) > _limits.RECORD_BYTES:
                break
            yield block
        if unfinished:
            raise DataError(f'{self.place} {line}: a quote (") opens here and never closes')

    def _regular(self, text: bytes, lines: range) -> Block | None:
        if not lines or any(line in lines for line in self.options.skip_lines):
            return None
        if b'"' in text and (count_byte(text, b'"') % 2 or self.delimiter.encode() + b" " in text or text[:1] == b" "):
            return None
        keys = [str(position) for position in range(len(self.names))]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(text),
                pyarrow.csv.ReadOptions(column_names=keys, block_size=len(text) + 1, use_threads=False),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(keys, pa.string()), check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != len(lines) or table.column(len(keys) - 1)[-1].as_py().endswith("\n"):
            return None
        return Block(table.rename_columns(self.names).combine_chunks().to_batches()[0], lines)

    def _irregular(self, text: bytes, line: int) -> tuple[list[tuple[int, list[str]]], bytes, int]:
        """The whole records with their lines, the text of a record that goes on, and that record's line."""
        pieces = text.decode().split("\n")[:-1]
        lines = ["\n" if line + index in self.options.skip_lines else t + "\n" for index, t in enumerate(pieces)]
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        rows, done = [], 0
        while done < len(lines):
            try:
                cells = next(reader)
            except csv.Error as failure:
                if "unexpected end" in str(failure):
                    break
                # Text after a closing quote is harmless within a line. Across lines, it shows that rows were swallowed.
                if reader.line_num > done + 1 or lines[done].count('"') % 2:
                    raise DataError(f'{self.place} {line + done}: a quote (") opens here and is not closed') from None
                cells = next(csv.reader([lines[done]], delimiter=self.delimiter, skipinitialspace=True))
            rows.append((line + done, cells))
            done = reader.line_num
        return rows, "".join(lines[done:]).encode(), line + done
