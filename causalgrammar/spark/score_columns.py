"""Adds score columns on the executors."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import DoubleType, StructField, StructType

from .._text import quote
from ..api.engine import Engine
from ..api.scoring_run import Run
from ..data.cells.spelling import name_key
from ..errors import UsageError
from .batches import Shipped, batch_table, numbered, positions


def with_scores(engine: Engine, estimator: Any, frame: DataFrame, predictors: list[str], on_unknown: str) -> DataFrame:
    nodes = engine.recorded(node for name in predictors for node in engine.fitted.needs(name))
    found = positions(frame, engine.spec, engine.spec.preparation.sources(nodes))
    labels = [label for name in predictors for label in engine.score_names(name)]
    if taken := [name for name in frame.columns if name_key(name) in map(name_key, labels)]:
        raise UsageError(f"the column {quote(taken[0])} has the name of a score column; rename it")
    shipped, plain = Shipped(engine, estimator, frame), numbered(frame)
    added = [StructField(f"score{index}", DoubleType()) for index in range(len(labels))]
    names = [*plain.columns, *(field.name for field in added)]

    def score(batches: Iterator[Any]) -> Iterator[Any]:
        opened = shipped.open()
        run = Run(opened, predictors, on_unknown)
        for batch in (batch for batch in batches if batch.num_rows):
            columns = [batch.column(at) for at in found.values()]
            table = batch_table(opened.spec, list(found), columns, batch.num_rows, opened.codebook.notations)
            scores = opened.score_arrays(run.score(run.read(table)))
            yield pa.record_batch([*batch.columns, *scores.values()], names)

    return plain.mapInArrow(score, StructType([*plain.schema.fields, *added])).toDF(*frame.columns, *labels)
