"""A block of rows from a frame or a file, before the spec gives its columns a type."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._text import listing, nearest, quote
from ..errors import DataError
from .columns import Array
from .numbers import NumberStyle
from .spelling import Lookup, as_text, name_key

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Table:
    source: str
    names: list[str]
    rows: int
    column: Callable[[int], Any]  # a pandas Series or an Arrow array
    locate: Callable[[int], str]
    style: NumberStyle = field(default_factory=NumberStyle)

    def only(self, row: int) -> Table:
        def column(position: int) -> Any:
            whole = self.column(position)
            return (whole.iloc if is_series(whole) else whole)[row : row + 1]

        return replace(self, rows=1, column=column, locate=lambda _: self.locate(row))

    def positions(self, wanted: Iterable[str], declared: Sequence[str], optional: bool = False) -> dict[str, int]:
        """Where each wanted column is. `declared` holds all the names that the spec keeps apart."""
        lookup = Lookup(((name, name) for name in declared), name_key)
        found: dict[str | None, list[int]] = {}
        for position, name in enumerate(self.names):
            found.setdefault(lookup.find(name), []).append(position)
        wanted = list(wanted)
        for name in (name for name in wanted if len(found.get(name, ())) > 1):
            places = " and ".join(f"{position + 1} ({quote(self.names[position])})" for position in found[name][:5])
            raise DataError(f"{self.source} has the column {quote(name)} twice, as columns {places}; remove one")
        if not optional and (absent := [name for name in wanted if name not in found]):
            spare = [self.names[position] for position in found.get(None, ())]
            close = [(name, nearest(name, spare)) for name in absent[:8]]
            shown = [quote(name) + ("" if near is None else f" (did you mean {quote(near)}?)") for name, near in close]
            more = f" and {len(absent) - 8} more" if len(absent) > 8 else ""
            raise DataError(f"{self.source} has no column {', '.join(shown)}{more}; it has: {listing(self.names, 20)}")
        return {name: found[name][0] for name in wanted if name in found}

    def copies(self, position: int, declared: Sequence[str]) -> list[int]:
        """This position, and those of the column's copies. Whatever changes a column must change them all."""
        lookup = Lookup(((name, name) for name in declared), name_key)
        name = lookup.find(self.names[position])
        if name is None:
            return [position]
        return [other for other, label in enumerate(self.names) if lookup.find(label) == name]


def is_series(column: Any) -> bool:
    return hasattr(column, "iloc")


def distinct(column: Any) -> tuple[Array, list[str]]:
    """A column as codes into its distinct texts. A null cell is the empty text."""
    if is_series(column):
        import pandas as pd

        try:
            codes, values = pd.factorize(column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array)
        except TypeError:
            codes, values = pd.factorize(column.map(as_text).to_numpy())
        texts = [as_text(value) for value in values]
    else:
        import pyarrow as pa

        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
            column = pa.array([as_text(value) for value in column.to_pylist()], pa.string())
        encoded = column.dictionary_encode()
        codes = encoded.indices.fill_null(-1).to_numpy()
        known = encoded.dictionary
        texts = [as_text(v) for v in (known.to_numpy() if pa.types.is_floating(known.type) else known.to_pylist())]
    if len(codes) and codes.min() < 0:
        return np.where(codes < 0, len(texts), codes), [*texts, ""]
    return codes, texts


def as_pandas(data: Any) -> pd.DataFrame:
    """Take a pandas, polars or Arrow table."""
    import pandas as pd

    if isinstance(data, pd.DataFrame):
        return data
    if (spark := sys.modules.get("pyspark.sql")) and isinstance(data, spark.DataFrame):
        raise DataError("this is a Spark DataFrame; use causalgrammar.spark")
    if hasattr(data, "__arrow_c_stream__") and not isinstance(data, pd.Series):
        import pyarrow as pa

        table = pa.table(data.to_arrow() if hasattr(data, "to_arrow") else data)
        # Whole numbers with nulls would turn into floats, and long codes would lose digits.
        return table.to_pandas(integer_object_nulls=True)
    kind = "sparse matrix" if hasattr(data, "toarray") else type(data).__name__
    raise DataError(f"the data must be a table with named columns (pandas, polars or Arrow), not a {kind}")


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
