"""The values in a pandas or Arrow column, whatever its type.

Two kinds of column have cells that are a number and a text at once. Each is an Arrow struct of the two:
a mixed column, where a workbook or JSON has numbers in some cells and text in others, and a labelled column, where a
statistics package has a label for each code.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..columns import Array
from .spelling import as_text

# Up to this many cells, a loop in Python costs less than the calls to Arrow that would replace it.
FEW_CELLS = 32
_MIXED = ("typed number", "cell text")
_LABELLED = ("value code", "value label")


def is_series(column: Any) -> bool:
    return hasattr(column, "iloc")


def mixed_column(numbers: Any, texts: Any) -> Any:
    """`numbers` is null where a cell is no number, and `texts` spells every cell."""
    return _paired(numbers, texts, _MIXED)


def labelled_column(codes: Any, labels: Any) -> Any:
    """A code that has no label stands for itself in `labels`. The codes are numbers, or else all text."""
    return _paired(codes, labels, _LABELLED)


def paired_like(column: Any, number: float | None, text: str) -> Any:
    """One cell, of a mixed or labelled column's type."""
    import pyarrow as pa

    return pa.array([(number, text)], column.type)


def is_mixed(column: Any) -> bool:
    return _field_names(column) == _MIXED


def is_labelled(column: Any) -> bool:
    return _field_names(column) == _LABELLED


def is_paired(column: Any) -> bool:
    """Whether `column.flatten()` gives its numbers and its texts."""
    return _field_names(column) in (_MIXED, _LABELLED)


def is_text(column: Any) -> bool:
    import pyarrow as pa

    return not is_series(column) and column.type in (pa.string(), pa.large_string())


def distinct(column: Any) -> tuple[Array, list[str]]:
    """A column as codes into its distinct texts. A null cell is the empty text."""
    codes, values = distinct_values(column)
    return codes, [as_text(value) for value in values]


def distinct_values(column: Any) -> tuple[Array, list[Any]]:
    """A column as codes into its distinct values. A null cell is None."""
    if len(column) <= FEW_CELLS and (cells := _plain_cells(column)) is not None:
        places: dict[Any, int] = {}
        return np.array([places.setdefault(cell, len(places)) for cell in cells], np.int32), list(places)
    codes, values = _series_values(column) if is_series(column) else _arrow_values(column)
    if len(codes) and codes.min() < 0:
        return np.where(codes < 0, len(values), codes), [*values, None]
    return codes, values


def text_array(column: Any) -> Any:
    """Each cell's text, as an Arrow array."""
    codes, texts = distinct(column)
    return arrow_texts(texts).take(codes)


def arrow_array(series: Any) -> Any:
    """The array behind a Series with an Arrow dtype, in one piece."""
    import pyarrow as pa

    array = pa.array(series.array)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def arrow_texts(texts: Iterable[str | None]) -> Any:
    import pyarrow as pa

    # Python's text may hold half of a surrogate pair, and Arrow's may not.
    return pa.array([text and text.encode(errors="replace") for text in texts], pa.string())


def _paired(numbers: Any, texts: Any, names: tuple[str, str]) -> Any:
    import pyarrow as pa

    first = numbers if is_text(numbers) else numbers.cast(pa.float64())
    return pa.StructArray.from_arrays([first, texts], names, mask=texts.is_null())


def _field_names(column: Any) -> tuple[str, ...]:
    if is_series(column) or not column.type.num_fields:
        return ()
    return tuple(column.type.field(index).name for index in range(column.type.num_fields))


def _plain_cells(column: Any) -> list[Any] | None:
    """The cells of a column of text or of whole numbers, which are the same values in Python."""
    if not is_series(column):
        return column.to_pylist() if is_text(column) else None
    if column.dtype.name in ("str", "string"):
        return [cell if isinstance(cell, str) else None for cell in column.tolist()]
    return column.tolist() if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu" else None


def _series_values(column: Any) -> tuple[Array, list[Any]]:
    import pandas as pd

    dtype = column.dtype
    if isinstance(dtype, pd.ArrowDtype):
        return _arrow_values(arrow_array(column))
    if isinstance(dtype, pd.SparseDtype):
        return _series_values(column.sparse.to_dense())
    is_plain = isinstance(dtype, np.dtype) and dtype.kind not in "mM"
    try:
        codes, values = pd.factorize(column.to_numpy() if is_plain else column.array)
    except TypeError:  # lists and other values that have no hash
        codes, values = pd.factorize(column.map(as_text).to_numpy())
    if isinstance(dtype, pd.CategoricalDtype):
        dtype = dtype.categories.dtype
    if dtype.kind == "f":
        # Widened, the 32-bit 0.1 would be spelled 0.10000000149011612.
        values = np.asarray(values, getattr(dtype, "numpy_dtype", dtype))
    return codes, list(values)


def _arrow_values(column: Any) -> tuple[Array, list[Any]]:
    import pyarrow as pa

    if is_paired(column):
        column = column.flatten()[1]
    try:
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        encoded = column.dictionary_encode()
    except pa.ArrowNotImplementedError:  # lists, UUIDs and other types that Arrow cannot hash
        encoded = arrow_texts([as_text(value) for value in _python_values(column)]).dictionary_encode()
    return encoded.indices.fill_null(-1).to_numpy(), _python_values(encoded.dictionary)


def _python_values(array: Any) -> list[Any]:
    import pyarrow as pa

    kind = array.type
    if pa.types.is_floating(kind):
        return list(array.to_numpy(zero_copy_only=False))
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_time(kind):
        return time_texts(array).to_pylist()
    if getattr(kind, "extension_name", "").startswith("pandas."):
        # Periods and intervals, which Arrow holds as bare numbers.
        return [
            value if valid else None
            for value, valid in zip(array.to_pandas(), array.is_valid().to_pylist(), strict=True)
        ]
    return array.to_pylist()


def time_texts(array: Any) -> Any:
    """Arrow's dates and times, spelled as Python spells them. Python's own types end with the year 9999."""
    import pyarrow as pa
    import pyarrow.compute as pc

    text = pc.replace_substring_regex(array.cast(pa.string()), r"\.0+($|[-+Z])", r"\1")
    if getattr(array.type, "tz", None):
        text = pc.replace_substring_regex(text, "Z$", "+0000")
        return pc.replace_substring_regex(text, r"(\d\d)$", r":\1")
    return pc.replace_substring_regex(text, " 00:00:00$", "")
