"""The exact AUC of a Spark frame's scores. Executors order the scores within a bucket, and the driver the buckets."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, Window, functions

from ..analysis.evaluation.metrics import truth_columns
from .batch_sums import BatchReader

_BUCKETS = 4_096


def areas(frame: DataFrame, reader: BatchReader) -> dict[str, float]:
    """For each predictor that has one. Beyond two classes, it is the mean of each class's against the rest."""
    by_class: dict[tuple[str, int], list[list[float]]] = {}
    for name, column, _, *figures in sorted(_buckets(frame, reader).collect()):
        by_class.setdefault((name, column), []).append(figures)
    found: dict[str, list[float]] = {}
    for (name, _), figures in by_class.items():
        positives, negatives, won_within = np.array(figures).T
        won_across = positives @ (np.cumsum(negatives) - negatives)
        if pairs := positives.sum() * negatives.sum():
            found.setdefault(name, []).append((won_within.sum() + won_across) / pairs)
    return {name: float(np.mean(each)) for name, each in found.items()}


def _buckets(frame: DataFrame, reader: BatchReader) -> DataFrame:
    """Each bucket's positive weight, its negative weight, and the pairs within it that the positive row wins."""
    yes, no = functions.col("yes"), functions.col("no")
    totals = functions.sum(yes).alias("yes"), functions.sum(no).alias("no")
    each = frame.mapInArrow(partial(_labels, reader), "name string, column long, score double, yes double, no double")
    each = each.groupBy("name", "column", "score").agg(*totals)
    each = each.withColumn("bucket", functions.floor(functions.col("score") * _BUCKETS))
    # A tie counts for half.
    below = functions.sum(no).over(Window.partitionBy("name", "column", "bucket").orderBy("score")) - no / 2
    return each.withColumn("won", yes * below).groupBy("name", "column", "bucket").agg(*totals, functions.sum("won"))


def _labels(reader: BatchReader, batches: Iterator[Any]) -> Iterator[Any]:
    for batch, scores in reader.scored(batches):
        known = batch.labelled
        labels, weights = truth_columns(batch.truth[known], False, scores["ml"].shape[1]), batch.weights[known]
        for name, values in scores.items():
            for column, (score, label) in enumerate(zip(values[known].T, labels.T, strict=True)):
                place = [pa.repeat(name, len(score)), np.full(len(score), column, np.int64)]
                arrays = [*place, score.copy(), weights * label, weights * (1 - label)]
                yield pa.record_batch(arrays, ["name", "column", "score", "yes", "no"])
