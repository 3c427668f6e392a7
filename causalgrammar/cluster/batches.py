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
from ..data.columns import Array
from ..data.numbers import NumberStyle
from ..data.table import Table
from ..errors import DataError, ModelError
from ..language.spec import Spec

SOURCE = "the Spark frame"
Figures = dict[tuple[Any, ...], Array]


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


def positions(frame: DataFrame, spec: Spec, wanted: Iterable[str]) -> dict[str, int]:
    if not isinstance(frame, DataFrame):
        raise DataError(f"causalgrammar.spark takes a Spark DataFrame, not a {type(frame).__name__}")
    return Table(SOURCE, frame.columns, 0, lambda _: None, str).positions(wanted, spec.columns)


def narrowed(frame: DataFrame, spec: Spec, names: list[str]) -> DataFrame:
    """Just the named nodes' columns, in that order."""
    found = positions(frame, spec, names)
    return numbered(numbered(frame).select(*(f"c{found[name]}" for name in names)))


def batch_table(spec: Spec, names: list[str], columns: list[Any], rows: int) -> Table:
    for name, column in zip(names, columns, strict=True):
        is_text = pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
        # A decimal mark guessed from one batch would make a score depend on the partitioning.
        if is_text and (spec.nodes[name].numeric or spec.nodes[name].banded):
            commas = column.filter(pc.match_substring(column, ","))
            if len(commas):
                raise DataError(
                    f"{SOURCE}: {quote(commas[0].as_py())} in column {quote(name)} is text with a comma, which may "
                    "be a decimal mark or a thousands separator; cast the column to a number"
                )
    return Table(SOURCE, names, rows, columns.__getitem__, lambda _: SOURCE, NumberStyle("."))


def tables(spec: Spec, names: list[str], batches: Iterable[Any]) -> Iterator[Table]:
    """The batches of a `narrowed` frame."""
    return (batch_table(spec, names, batch.columns, batch.num_rows) for batch in batches if batch.num_rows)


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
