"""JSON Lines, and a JSON array of records."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ..._text import printable, quote
from ...errors import DataError
from ..cells.table import Table
from .blocks import Block
from .decoding import ENCODING_ADVICE, utf8_blocks, whole_lines
from .read_options import ReadOptions
from .records import tables_of
from .typed_rows import BLOCK_ROWS, spelled_block, typed_blocks

_ADVICE = "JSON is read as one object a line, or as one array of objects"


def read_json(stream: IO[bytes], source: str, options: ReadOptions) -> list[Table]:
    options.tell_unused(source, "JSON", "delimiter", "sheet")
    texts = whole_lines(utf8_blocks(stream, source, options.encoding, options.words, ENCODING_ADVICE), source)
    first = next(texts).removeprefix(b"\xef\xbb\xbf")
    texts = chain([first], texts)
    if first.lstrip().startswith(b"["):
        place = f"{source}, record"
        array = _parsed(b"".join(texts), source, 1)
        records = ((number, record) for number, record in enumerate(array, 1) if number not in options.skip_lines)
    else:
        place = f"{source}, line"
        lines = enumerate((line for text in texts for line in text.split(b"\n")[:-1]), 1)
        records = (
            (number, _parsed(line, source, number))
            for number, line in lines
            if line.strip() and number not in options.skip_lines
        )
    blocks = list(_blocks(records, place))
    if not blocks or not blocks[-1].batch.num_columns:
        raise DataError(f"{source} has no records")
    keys = blocks[-1].batch.schema.names
    options.check_names(source, len(keys))
    widened = (_widened(block, list(options.names or keys)) for block in blocks)
    return list(tables_of(typed_blocks(widened), source, place, options.style()))


def _parsed(text: bytes, source: str, first_line: int) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_object)
    except json.JSONDecodeError as failure:
        line = first_line + failure.lineno - 1
        raise DataError(f"{source}, line {line}: this is no whole record ({failure.msg}); {_ADVICE}") from None
    except (ValueError, RecursionError) as failure:
        raise DataError(f"{source}, from line {first_line}: {failure}") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for key, value in pairs:
        if record.setdefault(key, value) is not value and record[key] != value:
            raise ValueError(f"a record has the key {quote(key)} twice, with different values")
    return record


def _blocks(records: Iterator[tuple[int, Any]], place: str) -> Iterator[Block]:
    """Each block has the keys that were met up to its end, since a record may leave out a key whose value is null."""
    keys: dict[str, None] = {}
    while some := list(islice(records, BLOCK_ROWS)):
        for number, record in some:
            if not isinstance(record, dict) or (len(some) == 1 and not keys and _holds_a_table(record)):
                raise DataError(f"{place} {number}: this is not one person's record; {_ADVICE}")
            keys |= dict.fromkeys(record)
        rows = [[_flat(record.get(key)) for key in keys] for _, record in some]
        yield spelled_block(rows, [number for number, _ in some], [printable(key) for key in keys])


def _holds_a_table(record: dict[str, Any]) -> bool:
    """As a table saved column by column does."""
    return all(isinstance(value, dict | list) for value in record.values())


def _flat(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, dict | list) else value


def _widened(block: Block, names: list[str]) -> Block:
    assert block.kinds is not None
    lacking = len(names) - block.batch.num_columns
    columns = [*block.batch.columns, *[pa.repeat("", block.rows)] * lacking]
    return replace(block, batch=pa.record_batch(columns, names), kinds=np.pad(block.kinds, ((0, 0), (0, lacking))))
