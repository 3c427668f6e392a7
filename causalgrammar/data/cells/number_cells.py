"""A column that is to be read as numbers. A cell that is typed as a number has no decimal mark to guess."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from ..columns import Array
from .column_types import arrow_texts, distinct_values, is_paired, is_series, is_text
from .numbers import NumberStyle, Parsed
from .spelling import as_text

# Up to here a 32-bit float holds every whole number, so it is spelled in full.
_EXACT_IN_32_BITS = 2**24


@dataclass(frozen=True)
class NumberCells:
    typed: Array | None = None  # NaN where the cell is not typed as a number
    written: Any = None  # Arrow text, of the other cells

    def read(self, style: NumberStyle) -> Parsed:
        if self.written is None:
            assert self.typed is not None
            return Parsed(self.typed, np.empty(0, int))
        return style.read(self.written, self.typed)

    def text(self, row: int) -> str:
        if self.typed is not None and (self.written is None or not np.isnan(self.typed[row])):
            return as_text(self.typed[row])
        return as_text(self.written[row].as_py())


def number_cells(column: Any) -> NumberCells:
    if is_text(column):
        return NumberCells(written=column)
    if is_paired(column):
        import pyarrow as pa
        import pyarrow.compute as pc

        numbers, texts = column.flatten()
        if is_text(numbers):
            return NumberCells(written=numbers)
        written = pc.if_else(numbers.is_null(), texts, pa.scalar(None, texts.type))
        return NumberCells(numbers.to_numpy(zero_copy_only=False), written)
    floats = _series_floats(column) if is_series(column) else _arrow_floats(column)
    if floats is None:
        return _cell_by_cell(column)
    return NumberCells(_as_written(floats) if floats.itemsize < 8 else np.asarray(floats, float))


def _as_written(floats: Array) -> Array:
    """Short floats as the decimals that they stand for, and that a CSV of them holds: 0.1, not 0.10000000149."""
    if floats.dtype.itemsize < 4:
        values, codes = np.unique(floats, return_inverse=True)
        return values.astype(str).astype(float)[codes]
    import pyarrow as pa

    wide = floats.astype(float)
    inexact = (floats != np.floor(floats)) | (np.abs(floats) > _EXACT_IN_32_BITS)
    wide[inexact] = pa.array(floats[inexact]).cast(pa.string()).cast(pa.float64()).to_numpy()
    return wide


def _series_floats(column: Any) -> Array | None:
    if hasattr(column.dtype, "subtype") and column.dtype.kind in "fiub":
        column = column.sparse.to_dense()
    dtype = column.dtype
    if dtype.kind not in "fiub":
        return None
    if isinstance(dtype, np.dtype):
        return column.to_numpy() if dtype.kind == "f" else column.to_numpy(float)
    return column.to_numpy(dtype.numpy_dtype if dtype.kind == "f" else float, na_value=np.nan)


def _arrow_floats(column: Any) -> Array | None:
    import pyarrow as pa

    if pa.types.is_floating(column.type):
        return column.to_numpy(zero_copy_only=False)
    if pa.types.is_decimal(column.type):
        # Arrow's direct cast may miss the nearest float.
        column = column.cast(pa.string())
    elif not (pa.types.is_integer(column.type) or pa.types.is_boolean(column.type)):
        return None
    return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _cell_by_cell(column: Any) -> NumberCells:
    codes, values = distinct_values(column)
    typed = np.full(len(values), np.nan)
    texts = [""] * len(values)
    for index, value in enumerate(values):
        if isinstance(value, float | bool | np.bool_):
            typed[index] = value
        elif isinstance(value, int | Decimal | np.integer | np.floating) and not isinstance(value, np.timedelta64):
            typed[index] = float(as_text(value) or "nan")
        else:
            texts[index] = as_text(value)
    if not any(texts):
        return NumberCells(typed[codes])
    return NumberCells(None if np.isnan(typed).all() else typed[codes], arrow_texts(texts).take(codes))
