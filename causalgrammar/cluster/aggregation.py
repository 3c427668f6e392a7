"""The point metrics of an evaluation, from sums that the executors make."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, Window, functions

from .._json import plain
from .._notices import collecting, notify
from .._text import counted
from ..api.engine import Engine
from ..api.evaluating import Evaluation, metric_notes, model_facts
from ..data.cells import read_cells
from ..data.columns import Array, Columns, pick, row_count
from ..errors import DataError
from ..evaluation.contrasts import Contrast, Effort, compared_sides, contrasts_of
from ..evaluation.metrics import histogram, numeric_figures, row_losses, symmetric_kl, truth_columns
from ..model.fitted import Fitted
from ..model.groups import tally
from ..model.scorer import Scores
from .batches import SOURCE, Figures, Shipped, narrowed, our_errors, reduced, tables

_BUCKETS = 4_096


@dataclass(frozen=True)
class _Rows:
    """How an executor gets from batches to the rows that can be evaluated."""

    shipped: Shipped
    on_unknown: str

    def encoded(self, batches: Iterator[Any]) -> Iterator[tuple[Engine, Columns, int]]:
        engine = self.shipped.open()
        for table in tables(engine.spec, engine.labelled_columns, batches):
            cells = read_cells(engine.spec, table, table.names)
            yield engine, engine.encode_labelled(cells, self.on_unknown).columns, table.rows

    def scored(self, batches: Iterator[Any]) -> Iterator[tuple[Engine, Columns, Scores]]:
        for engine, columns, _ in self.encoded(batches):
            if rows := row_count(columns):
                yield engine, columns, engine.scorer.score(columns, rows, engine.fitted.predictors)


def point_figures(engine: Engine, estimator: Any, frame: DataFrame, on_unknown: str) -> dict[str, Any]:
    fitted, frame = engine.fitted, narrowed(frame, engine.spec, engine.labelled_columns)
    rows, numeric = _Rows(Shipped(engine, estimator, frame), on_unknown), fitted.variables[fitted.plan.outcome].numeric
    offered, usable, unseen, truth = reduced(frame, partial(_counts, rows)).get((), np.zeros(4))
    if not usable:
        raise DataError(f"{SOURCE} has no row that can be evaluated")
    if usable < offered:
        notify(f"left {counted(int(offered - usable), 'row')} out of the evaluation, for unknown or missing values")
    if unseen:
        notify(f"scored {counted(int(unseen), 'row')} by extrapolation: no training row had their sensitive levels")
    reach = reduced(frame, partial(_reach, rows), "max") if numeric else None
    sums = reduced(frame, partial(_sums, rows, Effort.of(fitted, int(usable)), truth / usable, reach))
    areas = {} if numeric else _areas(frame, rows)
    predictors = {}
    for name in fitted.predictors:
        figures = {key[2]: values[0] / usable for key, values in sums.items() if key[:2] == ("loss", name)}
        if numeric:
            figures = numeric_figures(figures["squared_error"], sums["variance",][0] / usable)
        else:
            figures["auc"] = np.mean(areas[name]) if name in areas else None
        predictors[name] = {key: plain(value) for key, value in figures.items()} | {
            "mean": fitted.by_class(sums["mean", name] / usable),
            "fairness": [
                e for contrast in contrasts_of(fitted) for e in _fairness(fitted, sums, name, contrast, usable)
            ],
        }
    return {"rows": int(usable), "predictors": predictors, "groups": _joint_groups(fitted, sums)}


def _counts(rows: _Rows, batches: Iterator[Any]) -> Iterator[Figures]:
    for engine, columns, offered in rows.encoded(batches):
        usable = row_count(columns)
        unseen = (engine.fitted.groups.index(columns) < 0).sum() if usable else 0
        yield {(): np.array([offered, usable, unseen, columns[engine.spec.outcome].sum()])}


def _levels(fitted: Fitted, columns: Columns) -> Iterator[tuple[str, int, Array]]:
    for attribute in fitted.advantaged:
        for level in np.unique(columns[attribute]).tolist():
            yield attribute, level, columns[attribute] == level


def _reach(rows: _Rows, batches: Iterator[Any]) -> Iterator[Figures]:
    """Minus the lowest score, and the highest, for each level."""
    for engine, columns, scores in rows.scored(batches):
        yield {
            (name, attribute, level): np.array([-values[members].min(), values[members].max()])
            for attribute, level, members in _levels(engine.fitted, columns)
            for name, values in scores.items()
        }


def _sums(
    rows: _Rows, effort: Effort, centre: float, reach: Figures | None, batches: Iterator[Any]
) -> Iterator[Figures]:
    for engine, columns, scores in rows.scored(batches):
        fitted, truth, numeric = engine.fitted, columns[engine.spec.outcome], reach is not None
        sums: Figures = {("variance",): ((truth - centre) ** 2).sum()}
        for name, values in scores.items():
            sums["mean", name] = values.sum(axis=0)
            sums |= {("loss", name, key): loss.sum() for key, loss in row_losses(values, truth, numeric).items()}
        for attribute, level, members in _levels(fitted, columns):
            sums["rows", attribute, level] = members.sum()
            sums |= {("level", name, attribute, level): values[members].sum(axis=0) for name, values in scores.items()}
        for contrast, favoured, other in compared_sides(engine.scorer, columns, scores, effort):
            attribute, pair = contrast.attribute, (contrast.advantaged, contrast.level)
            for name, values in scores.items():
                for metric in ("eo", "aa"):
                    effects = favoured[metric][name] - other[metric][name]
                    sums[metric, name, attribute, contrast.level] = effects.sum(axis=0)
                ends = [(reach or {}).get((name, attribute, level), np.full(2, -np.inf)) for level in pair]
                minus_low, high = np.max(ends, axis=0) if numeric else (0, 1)
                sides = (values[columns[attribute] == level] for level in pair)
                bins = [[histogram(column, -minus_low, high) for column in side.T] for side in sides]
                sums["bins", name, attribute, contrast.level] = np.array(bins)
        groups, recorded = tally(pick(columns, fitted.advantaged)), truth_columns(truth, numeric, scores["ml"].shape[1])
        membership = groups.index(columns)
        table = np.hstack([np.ones((len(truth), 1)), recorded, *scores.values()])
        for group in range(len(groups)):
            codes = (int(codes[group]) for codes in groups.codes.values())
            sums[("group", *codes)] = table[membership == group].sum(axis=0)
        yield sums


def _fairness(fitted: Fitted, sums: Figures, name: str, contrast: Contrast, rows: float) -> Iterator[dict[str, Any]]:
    attribute, pair = contrast.attribute, (contrast.advantaged, contrast.level)
    sizes = [int(sums.get(("rows", attribute, level), [0])[0]) for level in pair]
    width = len(sums["mean", name])
    bins = sums["bins", name, attribute, contrast.level].reshape(2, width, -1)
    for column in range(width):
        entry: dict[str, Any] = dict(contrast.labels(fitted, column))
        entry |= {key: float(sums[key, name, attribute, contrast.level][column] / rows) for key in ("eo", "aa")}
        entry |= {"gap": None, "kl": None, "advantaged_rows": sizes[0], "level_rows": sizes[1]}
        if all(sizes):
            first, second = (sums["level", name, attribute, level][column] for level in pair)
            entry |= {"gap": float(first / sizes[0] - second / sizes[1]), "kl": float(symmetric_kl(*bins[:, column]))}
        yield entry


def _joint_groups(fitted: Fitted, sums: Figures) -> list[dict[str, Any]]:
    entries = []
    for codes in sorted(key[1:] for key in sums if key[0] == "group"):
        rows, *totals = sums[("group", *codes)]
        outcome, *means = np.reshape(totals, (1 + len(fitted.predictors), -1)) / rows
        levels = {
            name: fitted.variables[name].levels[code] for name, code in zip(fitted.advantaged, codes, strict=True)
        }
        scores = {name: {"mean": fitted.by_class(mean)} for name, mean in zip(fitted.predictors, means, strict=True)}
        entries.append({"group": levels, "rows": int(rows), "outcome": fitted.by_class(outcome), "predictors": scores})
    return entries


def _areas(frame: DataFrame, rows: _Rows) -> dict[str, list[float]]:
    """Each class's exact AUC. Executors order the scores within a bucket, and the driver orders the buckets."""

    def labelled(batches: Iterator[Any]) -> Iterator[Any]:
        for engine, columns, scores in rows.scored(batches):
            labels = truth_columns(columns[engine.spec.outcome], False, scores["ml"].shape[1])
            for name, values in scores.items():
                for column, (score, label) in enumerate(zip(values.T, labels.T, strict=True)):
                    names = pa.repeat(name, len(score))
                    arrays = [names, np.full(len(score), column, np.int64), score.copy(), label.copy(), 1 - label]
                    yield pa.record_batch(arrays, ["name", "column", "score", "yes", "no"])

    yes, no = functions.col("yes"), functions.col("no")
    totals = functions.sum(yes).alias("yes"), functions.sum(no).alias("no")
    each = frame.mapInArrow(labelled, "name string, column long, score double, yes double, no double")
    each = each.groupBy("name", "column", "score").agg(*totals)
    each = each.withColumn("bucket", functions.floor(functions.col("score") * _BUCKETS))
    below = functions.sum(no).over(Window.partitionBy("name", "column", "bucket").orderBy("score")) - no / 2
    buckets = each.withColumn("won", yes * below).groupBy("name", "column", "bucket").agg(*totals, functions.sum("won"))
    found: dict[tuple[str, int], list[list[float]]] = {}
    for name, column, _, *figures in sorted(buckets.collect()):
        found.setdefault((name, column), []).append(figures)
    areas: dict[str, list[float]] = {}
    for (name, _), figures in found.items():
        positives, negatives, won = np.array(figures).T
        if pairs := positives.sum() * negatives.sum():
            areas.setdefault(name, []).append((won.sum() + positives @ (np.cumsum(negatives) - negatives)) / pairs)
    return areas


def evaluate_on_cluster(engine: Engine, estimator: Any, frame: DataFrame, on_unknown: str) -> Evaluation:
    with collecting() as notices, our_errors():
        figures = point_figures(engine, estimator, frame, on_unknown)
    extras = {"sample": "rows", "notes": metric_notes(engine), "notices": notices}
    return Evaluation(figures | model_facts(engine) | extras)
