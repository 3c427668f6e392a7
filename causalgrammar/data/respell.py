"""Twins' columns, back in the user's own spellings and types."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._text import quote
from ..errors import DataError
from ..language.scope import to_number
from .columns import Array, Variable
from .spelling import level_key

if TYPE_CHECKING:
    import pandas as pd


def typed_spellings(variable: Variable, kind: str) -> list[Any]:
    """Each level's value in a column of this numpy kind, with None for missing."""
    texts = [text.strip() for text in variable.spellings]
    keys = [level_key(text) for text in texts]
    values: list[Any] = list(texts)
    if kind == "b" and set(keys) <= {"true", "false"}:
        values = [key == "true" for key in keys]
    elif kind in "iu" and all(key.removeprefix("-").isdecimal() for key in keys):
        values = [int(key) for key in keys]
    elif kind in "iuf" and not any(np.isnan(to_number(key)) for key in keys):
        values = [float(key) for key in keys]
    return values + [None] * variable.missing


def twin_series(original: pd.Series, variable: Variable, rows: Array, values: Array) -> pd.Series:
    """`original` with `values` at the positions `rows`, in the same dtype if that can hold them."""
    import pandas as pd

    dtype = original.dtype
    if variable.numeric and dtype.kind in "iuf":
        numbers = original.to_numpy(float, na_value=np.nan).copy()
        numbers[rows] = values
        result = pd.Series(numbers, original.index)
        if dtype.kind != "f":
            limits = np.iinfo(getattr(dtype, "numpy_dtype", dtype))
            if ((values % 1 > 0) | (values < limits.min) | (values > limits.max)).any():
                return result
        return result.astype(dtype)
    cells = original.to_numpy(object).copy()
    if variable.numeric:
        cells[rows] = values
        return pd.Series(cells, original.index)
    is_category = isinstance(dtype, pd.CategoricalDtype)
    held = dtype.categories if is_category else original.dropna().infer_objects() if dtype == "object" else original
    spelled = np.array(typed_spellings(variable, held.dtype.kind), object)[values]
    cells[rows] = spelled
    result = pd.Series(cells, original.index, dtype=object)
    if is_category:
        fresh = [value for value in dict.fromkeys(spelled) if value is not None and value not in dtype.categories]
        return result.astype(pd.CategoricalDtype([*dtype.categories, *fresh], dtype.ordered))
    try:
        narrowed = result.astype(dtype)
    except (TypeError, ValueError, OverflowError):
        return result.infer_objects()
    # A cast to bool or to integers can succeed by changing the value.
    known = result.notna()
    faithful = narrowed.notna().equals(known) and (dtype.kind == "f" or (narrowed[known] == result[known]).all())
    return narrowed if faithful else result


def arrow_numbers(variable: Variable, values: Array, original: Any = None) -> Any:
    import pyarrow as pa

    numbers = pa.array(values, from_pandas=True)
    return numbers.cast(pa.int64(), safe=False) if variable.type == "count" and not (values > 2**62).any() else numbers


def twin_array(original: Any, variable: Variable, rows: Array, codes: Array) -> Any:
    """A discrete Arrow column with the levels `codes` at the positions `rows`."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_dictionary(original.type):
        original = original.dictionary_decode()
    kind = np.dtype(original.type.to_pandas_dtype()).kind
    try:
        spelled = pa.array(typed_spellings(variable, kind)).cast(original.type)
    except pa.ArrowException:
        raise DataError(
            f"the column {quote(variable.name)} is {original.type}, and cannot hold all its levels"
        ) from None
    changed = np.zeros(len(original), bool)
    changed[rows] = True
    return pc.replace_with_mask(original, pa.array(changed), spelled.take(codes))
