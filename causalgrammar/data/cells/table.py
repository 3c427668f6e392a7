"""A block of rows from a frame or a file, before the spec gives its columns a type."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._text import listing, nearest, quote
from ...errors import DataError
from .column_types import distinct, is_series
from .numbers import NumberStyle
from .spelling import Lookup, as_text, name_key

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 8


@dataclass(frozen=True)
class Table:
    source: str
    names: list[str]
    rows: int
    column: Callable[[int], Any]  # a pandas Series or an Arrow array
    locate: Callable[[int], str]
    style: NumberStyle = field(default_factory=NumberStyle)
    added: tuple[str, ...] = ()  # the names that are not the user's, and that no error may list

    def only(self, row: int) -> Table:
        def column(position: int) -> Any:
            whole = self.column(position)
            return (whole.iloc if is_series(whole) else whole)[row : row + 1]

        return replace(self, rows=1, column=column, locate=lambda _: self.locate(row))

    def positions(self, wanted: Iterable[str], declared: Sequence[str], optional: bool = False) -> dict[str, int]:
        """Where each wanted column is. `declared` holds all the names that the spec keeps apart."""
        found = _declared_positions(tuple(self.names), tuple(declared))
        wanted = list(wanted)
        for name in wanted:
            if len(found.get(name, ())) > 1:
                self._refuse_differing_copies(name, found[name])
        absent = [name for name in wanted if name not in found]
        if absent and not optional:
            raise self._lacking(absent, [self.names[position] for position in found.get(None, ())])
        return {name: found[name][0] for name in wanted if name in found}

    def copies(self, position: int, declared: Sequence[str]) -> list[int]:
        """This position, and those of the column's copies. Whatever changes a column must change them all."""
        found = _declared_positions(tuple(self.names), tuple(declared))
        return next((list(each) for name, each in found.items() if name is not None and position in each), [position])

    def _refuse_differing_copies(self, name: str, positions: list[int]) -> None:
        first, *others = map(self.column, positions)
        # A table that stands only for its names has no columns to compare.
        if first is not None and all(_are_identical(first, other) for other in others):
            return
        places = " and ".join(f"{position + 1} ({quote(self.names[position])})" for position in positions[:5])
        advice = "; remove one" if first is None else ", with different values; remove or rename the wrong one"
        raise DataError(f"{self.source} has the column {quote(name)} twice, as columns {places}{advice}")

    def _lacking(self, absent: list[str], spare: list[str]) -> DataError:
        shown, own = [], [name for name in self.names if name not in self.added]
        for name in absent[:_MOST_NAMED]:
            close = nearest(name, spare)
            shown.append(quote(name) if close is None else f"{quote(name)} (did you mean {quote(close)}?)")
        more = f" and {len(absent) - _MOST_NAMED} more" if len(absent) > _MOST_NAMED else ""
        return DataError(f"{self.source} has no column {', '.join(shown)}{more}; it has: {listing(own, 20)}")


@lru_cache(maxsize=256)
def _declared_positions(names: tuple[str, ...], declared: tuple[str, ...]) -> dict[str | None, list[int]]:
    """The positions of each declared name, and under None, of all others. Call after call has the same names."""
    lookup = Lookup(((name, name) for name in declared), name_key)
    found: dict[str | None, list[int]] = {}
    for position, name in enumerate(names):
        found.setdefault(lookup.find(name), []).append(position)
    return found


def _are_identical(first: Any, second: Any) -> bool:
    (codes, texts), (other_codes, other_texts) = distinct(first), distinct(second)
    return bool((np.array(texts, object)[codes] == np.array(other_texts, object)[other_codes]).all())


def as_pandas(data: Any) -> pd.DataFrame:
    """Take a pandas, polars or Arrow table."""
    import pandas as pd

    if isinstance(data, pd.DataFrame):
        return data
    if (spark := sys.modules.get("pyspark.sql")) and isinstance(data, spark.DataFrame):
        raise DataError("this is a Spark DataFrame; use causalgrammar.spark")
    if hasattr(data, "__arrow_c_stream__") and not isinstance(data, pd.Series):
        import pyarrow as pa

        if (polars := sys.modules.get("polars")) and isinstance(data, polars.DataFrame):
            data = _with_arrows_types(data, polars)
        return _arrow_as_pandas(pa.table(data.to_arrow() if hasattr(data, "to_arrow") else data))
    kind = "sparse matrix" if hasattr(data, "toarray") else type(data).__name__
    raise DataError(f"the data must be a table with named columns (pandas, polars or Arrow), not a {kind}")


def _arrow_as_pandas(table: Any) -> pd.DataFrame:
    import pandas as pd
    import pyarrow as pa

    # polars numbers its categories with unsigned codes, which pyarrow cannot hand to pandas before version 23.
    for position, column in enumerate(table.columns):
        if pa.types.is_dictionary(column.type) and pa.types.is_unsigned_integer(column.type.index_type):
            signed = pa.dictionary(pa.int64(), column.type.value_type, column.type.ordered)
            table = table.set_column(position, table.column_names[position], column.cast(signed))
    try:
        # Whole numbers with nulls would turn into floats, and long codes would lose digits.
        frame = table.to_pandas(integer_object_nulls=True)
    except ValueError:  # nanoseconds in a time, or a year that Python lacks
        return table.to_pandas(types_mapper=pd.ArrowDtype)
    # Before version 26, pyarrow turns a UUID into its bytes.
    for name, column in zip(table.column_names, table.columns, strict=True):
        if getattr(column.type, "extension_name", "") == "arrow.uuid" and name in frame:
            frame[name] = column.to_pylist()
    return frame


def _with_arrows_types(frame: Any, polars: Any) -> Any:
    """Arrow has no 128-bit integers, and would get Python objects as their addresses. Both go as their text."""
    for name, dtype in frame.schema.items():
        if str(dtype) in ("Int128", "UInt128", "Object"):
            texts = [None if value is None else as_text(value) for value in frame[name].to_list()]
            frame = frame.with_columns(polars.Series(name, texts, polars.String))
    return frame


def frame_table(frame: pd.DataFrame) -> Table:
    labels, index = list(frame.columns), frame.index
    unique = frame.columns.is_unique
    return Table(
        "the frame",
        [str(label) for label in labels],
        len(frame),
        lambda position: frame[labels[position]] if unique else frame.iloc[:, position],
        lambda row: f"the frame, at index {quote(index[row])}",
    )


def arrow_table(batch: Any, source: str, locate: Callable[[int], str], style: NumberStyle | None = None) -> Table:
    return Table(source, batch.schema.names, batch.num_rows, batch.column, locate, style or NumberStyle())
