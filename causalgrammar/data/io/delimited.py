"""CSV and TSV, a block at a time."""

import csv
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

import pyarrow as pa
import pyarrow.csv

from ... import _limits
from ..._notices import notify
from ..._text import counted
from ...errors import DataError
from ..cells.table import Table
from .blocks import Block
from .decoding import ENCODING_ADVICE, count_byte, utf8_blocks, whole_lines
from .header import HEADER_SEARCH_ROWS, Header, header_fit, header_names, refuse_headerless, with_second_tier
from .read_options import ReadOptions
from .records import block_of, records_of, tables_of

_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)
_SPEC_LINE = re.compile(r"^[ \t]*(node\s.*:|sensitive\s+\S|outcome\s+\S)", re.MULTILINE)
# A quoted name may run over a few lines.
_HEADER_LINES = 20


def read_delimited(stream: IO[bytes], source: str, options: ReadOptions) -> Iterator[Table]:
    options.tell_unused(source, "text", "sheet")
    csv.field_size_limit(max(csv.field_size_limit(), _limits.RECORD_BYTES))
    texts = whole_lines(utf8_blocks(stream, source, options.encoding, options.words, ENCODING_ADVICE), source)
    first = next(texts, b"").removeprefix(b"\xef\xbb\xbf")
    if not first.strip():
        raise DataError(f"{source} is empty")
    head = [line.decode() + "\n" for line in first.split(b"\n", HEADER_SEARCH_ROWS)[:-1]]
    delimiter, header = _layout(head, source, options)
    rest = chain([first.split(b"\n", header.end)[-1]], texts)
    body = _Body(delimiter, header.names, f"{source}, line", options)
    records = records_of(body.blocks(rest, header.end + 1), source, body.place)
    yield from tables_of(records, source, body.place, options.style(usually_point=delimiter == ","))


def _layout(head: list[str], source: str, options: ReadOptions) -> tuple[str, Header]:
    """The delimiter and the header, from a file's first lines."""
    stated = _SEPARATOR_LINE.fullmatch(head[0])
    delimiters = options.delimiter or (stated[1] if stated and stated[1] in ",;\t|: " else ",;\t|")
    first = 1 if stated else 0
    head = ["\n" if index < first or index + 1 in options.skip_lines else line for index, line in enumerate(head)]
    if options.names:
        return _delimiter_for_names(head, delimiters, source, options), Header(list(options.names), first, first)
    delimiter, header = _best_header(head, delimiters, options)
    if not header.names:
        raise DataError(f"{source} is empty")
    if len(_SPEC_LINE.findall("".join(head))) >= 3 and len(options.named(header.names)) < len(options.columns):
        raise DataError(f"{source} looks like a spec, not a table; are the arguments in the wrong order?")
    below = [_record([line], delimiter)[0] for line in head[header.end :]]
    refuse_headerless(header, below, f"{source}, line", options)
    above = _record([head[header.start - 1]], delimiter)[0] if header.start else []
    header = with_second_tier(header, above, below[0] if below else [], options)
    if skipped := sum(bool(line.strip(delimiter + " \n")) for line in head[: header.start]):
        notify(f"skipped {counted(skipped, 'line')} above the header of {source}, which is on line {header.start + 1}")
    return delimiter, header


def _record(lines: list[str], delimiter: str) -> tuple[list[str], int]:
    """The first record's cells, and how many lines it takes."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return [], 1


def _best_header(head: list[str], delimiters: str, options: ReadOptions) -> tuple[str, Header]:
    best_fit, best = (0, 0), (delimiters[0], Header([], 0, 0))
    for start in range(len(head)):
        for delimiter in delimiters:
            cells, lines = _record(head[start : start + _HEADER_LINES], delimiter)
            if (fit := header_fit(cells, options)) > best_fit:
                best_fit, best = fit, (delimiter, Header(header_names(cells), start, start + lines))
        if best[1].names and best_fit[0] == len(options.columns):
            break
    return best


def _delimiter_for_names(head: list[str], delimiters: str, source: str, options: ReadOptions) -> str:
    """The delimiter that splits the most lines into as many cells as there are names."""
    wanted = len(options.names)
    rows = {mark: [_record([line], mark)[0] for line in head if line.strip()] for mark in delimiters}
    fitting = {mark: sum(len(header_names(row)) <= wanted <= len(row) for row in rows[mark]) for mark in delimiters}
    best = max(delimiters, key=lambda mark: fitting[mark])
    if 2 * fitting[best] < len(rows[best]):
        widths = (sorted(map(len, split))[len(split) // 2] for split in rows.values())
        options.check_names(source, max(widths))
    return best


class _Body:
    """Parses regular blocks with Arrow, which is quick, and the others with csv, which can name the line."""

    def __init__(self, delimiter: str, names: list[str], place: str, options: ReadOptions) -> None:
        self.delimiter = delimiter
        self.names = names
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
