"""Columns from cells that each have a type of their own, as in a workbook or JSON."""

import datetime
from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..cells.column_types import arrow_texts, mixed_column
from ..cells.spelling import as_text
from ..columns import Array
from .blocks import Block

BLOCK_ROWS = 50_000


class Kind(IntEnum):
    EMPTY = 0
    TEXT = 1
    WHOLE = 2
    NUMBER = 3
    BOOLEAN = 4
    DATE = 5
    MOMENT = 6
    FINE_MOMENT = 7  # with a fraction of a second


# The first type that holds every kind of cell in a column is the column's.
_TYPES = (
    ({Kind.TEXT}, pa.string()),
    ({Kind.WHOLE}, pa.int64()),
    ({Kind.WHOLE, Kind.NUMBER}, pa.float64()),
    ({Kind.BOOLEAN}, pa.bool_()),
    ({Kind.DATE}, pa.date32()),
    ({Kind.DATE, Kind.MOMENT}, pa.timestamp("s")),
    ({Kind.DATE, Kind.MOMENT, Kind.FINE_MOMENT}, pa.timestamp("us")),
)


def spelled_block(rows: Sequence[Sequence[Any]], lines: Sequence[int], names: list[str]) -> Block:
    """The text and kind of each cell. Every row is as wide as `names`."""
    kinds = np.zeros((len(rows), len(names)), np.int8)
    columns = []
    for position, values in enumerate(zip(*rows, strict=True)):
        kinds[:, position] = [_kind(value) for value in values]
        columns.append(arrow_texts([as_text(value) for value in values]))
    return Block(pa.record_batch(columns, names), np.array(lines, int), kinds)


def typed_blocks(spelled: Iterable[Block]) -> list[Block]:
    """Give each column one type for all the blocks. Numbers among text make a mixed column."""
    blocks = list(spelled)
    kinds = [block.kinds for block in blocks if block.kinds is not None]
    names = blocks[0].batch.schema.names
    found = [
        {Kind(kind) for part in kinds for kind in np.unique(part[:, at])} - {Kind.EMPTY} for at in range(len(names))
    ]
    typed = []
    for block, part in zip(blocks, kinds, strict=True):
        columns = [_typed(block.batch.column(at), part[:, at], found[at]) for at in range(len(names))]
        typed.append(replace(block, batch=pa.record_batch(columns, names), kinds=None))
    return typed


def _kind(value: Any) -> Kind:
    if isinstance(value, str):
        return Kind.TEXT if value else Kind.EMPTY
    if isinstance(value, float):
        return Kind.NUMBER if value == value else Kind.EMPTY
    if isinstance(value, bool):
        return Kind.BOOLEAN
    if isinstance(value, int):
        return Kind.WHOLE if abs(value) < 2**63 else Kind.TEXT
    if isinstance(value, datetime.datetime):
        if value.tzinfo:
            return Kind.TEXT
        if value.microsecond:
            return Kind.FINE_MOMENT
        return Kind.DATE if value.time() == datetime.time() else Kind.MOMENT
    if isinstance(value, datetime.date):
        return Kind.DATE
    return Kind.EMPTY if value is None else Kind.TEXT


def _typed(texts: Any, kinds: Array, in_column: set[Kind]) -> Any:
    nothing = pa.scalar(None, pa.string())
    texts = pc.if_else(kinds == Kind.EMPTY, nothing, texts)
    for held, arrow_type in _TYPES:
        if in_column <= held:
            return texts.cast(arrow_type)
    if not in_column & {Kind.WHOLE, Kind.NUMBER}:
        return texts
    numbers = pc.if_else(np.isin(kinds, (Kind.WHOLE, Kind.NUMBER)), texts, nothing)
    return mixed_column(numbers.cast(pa.float64()), texts)
