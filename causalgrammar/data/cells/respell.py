"""Twins' columns, back in the user's own spellings and types."""

from __future__ import annotations

import datetime
import re
import uuid
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._text import quote
from ...errors import DataError
from ..columns import Array, Variable
from .column_types import arrow_array, distinct, distinct_values, is_labelled, is_mixed, is_paired, paired_like
from .level_reader import SAME_TRUTH
from .number_cells import number_cells
from .numbers import NumberStyle
from .spelling import as_text, level_key

_INTERVAL = re.compile(r"[\[(](.+), (.+)[\])]")
if TYPE_CHECKING:
    import pandas as pd


def twin_series(original: pd.Series, variable: Variable, rows: Array, values: Array, style: NumberStyle) -> pd.Series:
    """`original` with `values` at the positions `rows`, in the same dtype if that can hold them.

    A value is NaN, or the code after the last level, where the twin has none.
    """
    if variable.numeric:
        return _number_series(original, rows, values, style)
    import pandas as pd

    if isinstance(original.dtype, pd.ArrowDtype):
        # Where the Arrow type cannot hold a level, a Series can still change its dtype, as below.
        with suppress(DataError):
            twins = twin_array(arrow_array(original), variable, rows, values)
            return pd.Series(twins, original.index, dtype=original.dtype)
    is_category = isinstance(original.dtype, pd.CategoricalDtype)
    own = [value for value in distinct_values(original)[1] if value is not None]
    if is_category:
        own += distinct_values(pd.Series(original.dtype.categories))[1]
    texts = [as_text(value) for value in own]
    spelled = np.full(variable.width, None, object)
    for code in np.unique(values[values < len(variable.levels)]):
        found = _find(texts, variable.spellings[code])
        spelled[code] = value_like(own[0] if own else "", variable.spellings[code]) if found is None else own[found]
    return _in_dtype(original, rows, spelled[values])


def _find(texts: list[str], spelling: str) -> int | None:
    """Where a column's own way to write this value is among its texts."""
    if spelling in texts:
        return texts.index(spelling)
    keys, key = [level_key(text) for text in texts], level_key(spelling)
    if key not in keys and set(keys) <= {"", *SAME_TRUTH}:
        key = SAME_TRUTH.get(key, key)
    return keys.index(key) if key in keys else None


def _number_series(original: pd.Series, rows: Array, values: Array, style: NumberStyle) -> pd.Series:
    import pandas as pd

    numbers = number_cells(original).read(style).values.copy()
    recorded = ~np.isnan(numbers)
    numbers[rows] = values
    as_floats = pd.Series(numbers, original.index)
    if original.dtype.kind == "f":
        return as_floats.astype(original.dtype)
    if not recorded.any():
        return as_floats
    example = original.iloc[int(np.argmax(recorded))]
    if isinstance(example, str) and (
        style.decimal == "," or pd.to_numeric(original[recorded].astype(object), errors="coerce").isna().any()
    ):
        # 0.31 beside "55%", "0,55" or "52.300" could not be read back.
        return as_floats
    typed = np.array([None if np.isnan(value) else value_like(example, as_text(value)) for value in values], object)
    result = _in_dtype(original, rows, typed)
    is_category = isinstance(original.dtype, pd.CategoricalDtype)
    if result.dtype == original.dtype or (result.dtype.kind in "iu" and not is_category):
        return result
    return as_floats


def _in_dtype(original: pd.Series, rows: Array, values: Array) -> pd.Series:
    import pandas as pd

    dtype = original.dtype
    cells = original.astype(object).to_numpy(copy=True)
    cells[rows] = values
    result = pd.Series(cells, original.index, dtype=object)
    if isinstance(dtype, pd.CategoricalDtype):
        fresh = [value for value in dict.fromkeys(values) if value is not None and value not in dtype.categories]
        if fresh:
            dtype = pd.CategoricalDtype(dtype.categories.append(pd.Index(fresh)), dtype.ordered)
        return result.astype(dtype)
    known = result.notna()
    if isinstance(dtype, np.dtype) and dtype.kind in "iub" and not known.all():
        # numpy's whole numbers and booleans cannot be missing, and pandas' own can.
        dtype = pd.array(np.empty(0, dtype)).dtype
    try:
        narrowed = result.astype(dtype)
    except (TypeError, ValueError, OverflowError):
        return result.infer_objects()
    # A cast to bool or to integers can succeed by changing the value.
    if dtype.kind in "iub" and not (narrowed[known].astype(object) == result[known]).all():
        return result.infer_objects()
    return narrowed


def arrow_numbers(variable: Variable, values: Array, original: Any = None) -> Any:
    """A numeric node's twins, in the type of its `original` column where that type can hold them."""
    import pyarrow as pa

    numbers = pa.array(values, from_pandas=True)
    own = pa.null() if original is None else original.type
    is_count = variable.type == "count"
    # Each cast fails if a twin is too large for the type.
    with suppress(pa.ArrowInvalid):
        if pa.types.is_decimal(own) and (is_count or own.scale > 0):
            return _decimals(values, original)
        if pa.types.is_float32(own) or pa.types.is_float64(own) or (is_count and pa.types.is_integer(own)):
            return numbers.cast(own)
    with suppress(pa.ArrowInvalid):
        if is_count:
            return numbers.cast(pa.int64())
    return numbers


def _decimals(values: Array, original: Any) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    places = max(original.type.scale, 0)
    rounded = [None if np.isnan(value) else Decimal(f"{value:.{places}f}") for value in values]
    # A decimal may have more digits than a float, and an unchanged one keeps them.
    return pc.if_else(number_cells(original).typed == values, original, pa.array(rounded, original.type))


def twin_array(original: Any, variable: Variable, rows: Array, codes: Array) -> Any:
    """A discrete Arrow column with the levels `codes` at the positions `rows`, in the same type."""
    import pyarrow as pa

    is_dictionary = pa.types.is_dictionary(original.type)
    pool = original.dictionary if is_dictionary else original
    places = (
        original.indices.cast(pa.int64()).fill_null(-1).to_numpy().copy() if is_dictionary else np.arange(len(pool))
    )
    place_of_level = np.full(variable.width, -1)
    for code in np.unique(codes[codes < len(variable.levels)]):
        place = _place_in(pool, variable.spellings[code])
        if place is None:
            place, pool = len(pool), pa.concat_arrays([pool, _new_cell(pool, variable, variable.spellings[code])])
        place_of_level[code] = place
    places[rows] = place_of_level[codes]
    if is_dictionary:
        indices = pa.array(places, mask=places < 0).cast(original.type.index_type)
        return pa.DictionaryArray.from_arrays(indices, pool, ordered=original.type.ordered)
    return pool.take(pa.array(places, mask=places < 0))


def _place_in(pool: Any, spelling: str) -> int | None:
    # A spec may know a labelled value by its code.
    for column in pool.flatten()[::-1] if is_labelled(pool) else [pool]:
        codes, texts = distinct(column)
        if (found := _find(texts, spelling)) is not None:
            return int(np.argmax(codes == found))
    return None


def _new_cell(column: Any, variable: Variable, spelling: str) -> Any:
    """An array of one value, of the column's type."""
    import pyarrow as pa

    if is_paired(column):
        number = value_like(0.0, spelling) if is_mixed(column) else None
        return paired_like(column, number if isinstance(number, float) else None, spelling)
    kind, key = column.type, level_key(spelling)
    is_extension = isinstance(kind, pa.BaseExtensionType)
    if not is_extension:
        for text in (spelling, key.upper(), SAME_TRUTH.get(key, key)):
            with suppress(pa.ArrowException):
                return pa.array([text]).cast(kind)
    with suppress(pa.ArrowException, ValueError, TypeError, IndexError):
        if is_extension and kind.extension_name.startswith("pandas."):
            import pandas as pd

            example = column.drop_null()[:1].to_pandas()
            return pa.array(pd.array([value_like(example[0], spelling)], example.dtype))
        return pa.array([value_like(column.drop_null()[0].as_py(), spelling)], kind)
    raise DataError(f"the column {quote(variable.name)} is {kind}, and cannot hold the level {quote(spelling)}")


def value_like(example: Any, spelling: str) -> Any:
    """The value that `spelling` stands for, of the same type as `example`. Failing that, the spelling itself."""
    try:
        return _converted(example, spelling.strip())
    except (ValueError, ArithmeticError):
        return spelling.strip()


def _converted(example: Any, text: str) -> Any:
    import pandas as pd

    key = level_key(text)
    if isinstance(example, bool | np.bool_) and key in SAME_TRUTH:
        return key in ("true", "1")
    if isinstance(example, int | float | Decimal | np.number | np.bool_):
        digits = SAME_TRUTH[key] if key in ("true", "false") else key
        if isinstance(example, Decimal):
            return Decimal(digits)
        is_whole = not isinstance(example, float | np.floating) and digits.removeprefix("-").isdecimal()
        return int(digits) if is_whole else float(digits)
    if isinstance(example, datetime.datetime):
        moment = pd.Timestamp(text)
        return moment.tz_convert(example.tzinfo) if moment.tzinfo and example.tzinfo else moment
    if isinstance(example, datetime.date):
        return datetime.date.fromisoformat(key)
    if isinstance(example, datetime.time):
        return (datetime.datetime.min + pd.Timedelta(key).to_pytimedelta()).time()
    if isinstance(example, datetime.timedelta):
        return pd.Timedelta(key)
    if isinstance(example, pd.Period):
        return pd.Period(text, example.freq)
    if isinstance(example, pd.Interval) and (ends := _INTERVAL.fullmatch(text)):
        return pd.Interval(_converted(example.left, ends[1]), _converted(example.right, ends[2]), example.closed)
    if isinstance(example, uuid.UUID):
        return uuid.UUID(text)
    return text.encode() if isinstance(example, bytes) else text
