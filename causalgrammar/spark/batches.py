"""Runs our own code on a Spark frame's Arrow batches."""

import io
import json
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.errors import PythonException
from pyspark.sql import DataFrame, functions

from .._text import quote
from ..api.engine import Engine
from ..api.saved_models import read_engine
from ..data.cells.codebook import Codebook
from ..data.cells.notation import Notations
from ..data.cells.numbers import NumberStyle
from ..data.cells.table import Table
from ..data.columns import Array, LeftOut
from ..data.preparation.population import Population, population_part
from ..data.preparation.tables import holds_numbers
from ..errors import DataError, ModelError
from ..spec.language.spec import Spec

SOURCE = "the Spark frame"
Figures = dict[tuple[Any, ...], Array]
_JAVA_OFFSET = re.compile(r"Z|UT|(GMT|UTC?)?(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?")


class Shipped:
    """A model on its way to the executors. Each gets it once, and opens it once."""

    def __init__(self, engine: Engine, estimator: Any, frame: DataFrame) -> None:
        self._parcel = (engine.to_bytes(), estimator)
        # Spark Connect has no broadcasts, and sends the parcel with the function.
        if ".connect." not in type(frame).__module__:
            self._parcel = frame.sparkSession.sparkContext.broadcast(self._parcel)

    def open(self) -> Engine:
        content, estimator = getattr(self._parcel, "value", self._parcel)
        return _opened(content) if estimator is None else read_engine(io.BytesIO(content), "the model", estimator)


@lru_cache(maxsize=2)
def _opened(content: bytes) -> Engine:
    return read_engine(io.BytesIO(content), "the model")


def numbered(frame: DataFrame) -> DataFrame:
    """Plain column names, since Spark reads dots and backticks in a name as syntax."""
    return frame.toDF(*(f"c{position}" for position in range(len(frame.columns))))


def positions(frame: DataFrame, spec: Spec, wanted: list[str]) -> dict[str, int]:
    if not isinstance(frame, DataFrame):
        raise DataError(f"causalgrammar.spark takes a Spark DataFrame, not a {type(frame).__name__}")
    declared = list(dict.fromkeys([*spec.columns, *spec.file_columns, *wanted]))
    return Table(SOURCE, frame.columns, 0, lambda _: None, str).positions(wanted, declared)


def population_columns(spec: Spec, nodes: list[str]) -> list[str]:
    """The frame's columns that give these nodes, and that say which rows count."""
    return spec.preparation.sources([*nodes, *spec.preparation.choosing_columns])


def narrowed(frame: DataFrame, spec: Spec, names: list[str]) -> DataFrame:
    """Just the named columns, in that order."""
    found = positions(frame, spec, names)
    return numbered(numbered(frame).select(*(f"c{found[name]}" for name in names)))


def batch_table(spec: Spec, names: list[str], columns: list[Any], rows: int, trained: Notations | None = None) -> Table:
    """A decimal mark or an order of dates guessed from one batch would depend on the partitioning.

    So none is, unless it is held against how a model's training data was written.
    """
    for name, column in zip(names, columns, strict=True):
        is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
        if is_text and holds_numbers(spec, name) and not (trained and trained.decimal):
            commas = column.filter(pc.match_substring(column, ","))
            if len(commas):
                raise DataError(
                    f"{SOURCE}: {quote(commas[0].as_py())} in column {quote(name)} is text with a comma, which may "
                    "be a decimal mark or a thousands separator; cast the column to a number"
                )
    style = NumberStyle(None if trained else ".")
    style.date_orders = dict.fromkeys(names, "")
    columns = [_in_known_zone(column) for column in columns]
    return Table(SOURCE, names, rows, columns.__getitem__, lambda _: SOURCE, style)


def _in_known_zone(column: Any) -> Any:
    """Java also calls a zone GMT+2 or Z, and Arrow knows those only as +02:00 and +00:00."""
    if not (found := _JAVA_OFFSET.fullmatch(getattr(column.type, "tz", None) or "none")):
        return column
    offset = f"{found['sign'] or '+'}{int(found['hours'] or 0):02}:{found['minutes'] or '00'}"
    return column.cast(pa.timestamp(column.type.unit, offset))


def collected(frame: DataFrame) -> Any:
    """An Arrow table with the times in the session's zone, as the executors see them. Spark would give them in UTC."""
    table, zone = frame.toArrow(), frame.sparkSession.conf.get("spark.sql.session.timeZone")
    for position, column in enumerate(table.columns):
        if getattr(column.type, "tz", None):
            local = column.cast(pa.timestamp(column.type.unit, zone))
            table = table.set_column(position, table.column_names[position], local)
    return table


def tables(spec: Spec, names: list[str], batches: Iterable[Any], trained: Notations | None = None) -> Iterator[Table]:
    """The batches of a `narrowed` frame."""
    return (batch_table(spec, names, batch.columns, batch.num_rows, trained) for batch in batches if batch.num_rows)


def populations(
    codebook: Codebook, nodes: list[str], batches: Iterable[Any], on_unknown: str, any_sensitive: bool = False
) -> Iterator[Population]:
    """The people in each batch of a frame that is narrowed to `population_columns`. A batch may have nobody.

    Counts are expanded, and sampling weights are as recorded, so sums over the batches are sums over the table.
    """
    for table in tables(codebook.spec, population_columns(codebook.spec, nodes), batches, codebook.notations):
        yield population_part(codebook, table, nodes, on_unknown, any_sensitive)


def left_out_entries(spec: Spec, rows_by_reason: dict[str, int]) -> tuple[LeftOut, ...]:
    """The batches' totals, with each `where` first and in the spec's order."""
    stated = [condition.text for condition in spec.preparation.conditions]
    others = sorted(reason for reason, rows in rows_by_reason.items() if rows)
    return tuple(LeftOut(reason, int(rows_by_reason.get(reason, 0))) for reason in dict.fromkeys([*stated, *others]))


def reduced(frame: DataFrame, work: Callable[[Iterator[Any]], Iterator[Figures]], how: str = "sum") -> Figures:
    """The sum or the max, over the whole frame, of the flat arrays that `work` gives for each key."""

    def combine(batches: Iterator[Any]) -> Iterator[Any]:
        totals: Figures = {}
        for part in work(batches):
            for key, values in part.items():
                merge = np.add if how == "sum" else np.maximum
                totals[key] = merge(totals[key], np.ravel(values)) if key in totals else np.ravel(values) + 0.0
        for key, values in totals.items():
            keys = pa.array([json.dumps(key)] * len(values))
            yield pa.record_batch([keys, np.arange(len(values), dtype=np.int64), values], ["key", "place", "value"])

    parts = frame.mapInArrow(combine, "key string, place long, value double")
    found: dict[str, list[float]] = {}
    for key, _, value in sorted(parts.groupBy("key", "place").agg(getattr(functions, how)("value")).collect()):
        found.setdefault(key, []).append(value)
    return {tuple(json.loads(key)): np.array(values) for key, values in found.items()}


@contextmanager
def our_errors() -> Iterator[None]:
    """Spark turns an executor's error into text."""
    try:
        yield
    except PythonException as failure:
        if not (found := re.search(r"^causalgrammar\.errors\.(Data|Model)Error: (.*)", str(failure), re.MULTILINE)):
            raise
        raise (DataError if found[1] == "Data" else ModelError)(found[2]) from None
