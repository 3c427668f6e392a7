"""Rows that a service holds as dicts, read as a table without the cost of a DataFrame."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._text import quote
from ...errors import DataError
from .column_types import arrow_texts, is_series
from .table import Table, as_pandas, frame_table

if TYPE_CHECKING:
    import pandas as pd

Records = Sequence[Mapping[Any, Any]]


def scored_table(data: Any) -> tuple[Table, pd.Index]:
    """A dict, a list of dicts, or a pandas, polars or Arrow table; and the index for its results."""
    import pandas as pd

    if (records := _records(data)) is not None:
        return _record_table(records), pd.RangeIndex(len(records))
    frame = scored_frame(data)
    return frame_table(frame), frame.index


def scored_frame(data: Any) -> pd.DataFrame:
    """The same data as a DataFrame."""
    import pandas as pd

    if (records := _records(data)) is not None:
        return pd.DataFrame({key: _series(_cells(records, key)) for key in _keys(records)}, range(len(records)))
    if not isinstance(data, Mapping):
        return as_pandas(data)
    if len(lengths := {len(column) for column in data.values()}) > 1:
        raise DataError(f"the dict holds columns of different lengths, from {min(lengths):,} to {max(lengths):,}")
    return pd.DataFrame({key: _series(list(column)) for key, column in data.items()})


def _records(data: Any) -> Records | None:
    """The rows, unless the data is a table or a dict of columns."""
    if isinstance(data, Mapping):
        return None if data and all(map(_is_column, data.values())) else [data]
    if not isinstance(data, list | tuple):
        return None
    if not data:
        raise DataError("the list is empty; give one dict or more")
    for position, record in enumerate(data):
        if not isinstance(record, Mapping):
            raise DataError(
                "the data must be a table with named columns, a dict, or a list of dicts; "
                f"at index {position}, this list holds a {type(record).__name__}"
            )
    return data


def _is_column(value: Any) -> bool:
    return isinstance(value, list | tuple) or is_series(value) or (isinstance(value, np.ndarray) and value.ndim == 1)


def _keys(records: Records) -> list[Any]:
    return list(dict.fromkeys(key for record in records for key in record))


def _cells(records: Records, key: Any) -> list[Any]:
    return [record.get(key) for record in records]


def _record_table(records: Records) -> Table:
    keys, source = _keys(records), "the dict" if len(records) == 1 else "the list"

    def locate(row: int) -> str:
        return source if len(records) == 1 else f"the list, at index {row}"

    @cache
    def column(position: int) -> Any:
        key = keys[position]
        for row, record in enumerate(records):
            # Alone, this row would be refused. A mistyped key must not be scored as a missing value.
            if key not in record:
                raise DataError(f"{locate(row)}: there is no key {quote(key)}; if the value is missing, give None")
            if _is_column(record[key]) or isinstance(record[key], Mapping | set):
                raise DataError(f"{locate(row)}: {quote(key)} holds a {type(record[key]).__name__}; give one value")
        return _column(_cells(records, key))

    return Table(source, [str(key) for key in keys], len(records), column, locate)


def _column(cells: list[Any]) -> Any:
    """Arrow is the quicker home for the values that JSON has. Any others keep their Python types."""
    import pandas as pd
    import pyarrow as pa

    kinds = {type(cell) for cell in cells if cell is not None}
    if kinds <= {str}:
        return arrow_texts(cells)
    if kinds <= {int, float} and all(abs(cell) < 2**53 for cell in cells if type(cell) is int):
        return pa.array(cells, pa.float64())
    return pd.Series(cells, dtype=object)


def _series(cells: list[Any]) -> pd.Series:
    """In the type that pandas would give them, unless that would change a value, as it can a long code's."""
    import pandas as pd

    is_long = any(type(cell) is int and abs(cell) >= 2**53 for cell in cells)
    return pd.Series(cells, dtype=object if is_long else None)
