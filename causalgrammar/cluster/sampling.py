"""A bounded sample of a Spark frame that keeps rare groups and levels.

Each row has one seeded lot. It is in the plain sample if the lot is under the overall rate, and it is an extra row
if the lot is under the higher rate of a rare stratum: its joint group, or its level of one node.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, functions

from .. import _limits
from .._notices import notify
from .._text import counted, listing
from ..data.cells import read_cells, too_many_levels
from ..data.columns import Array
from ..data.level_reader import level_labels
from ..data.table import Table
from ..errors import DataError
from ..language.spec import Spec
from ..model.groups import too_many_groups
from ..model.keys import uniform
from .batches import SOURCE, batch_table, tables

_RARE_ROWS = (30, 1_000)
_UNUSABLE = "unusable"
# The nodes whose values make up a stratum. With none, the stratum is the whole table.
Kind = tuple[str, ...]


@dataclass(frozen=True)
class Sample:
    table: Table
    drawn_for: dict[Kind, Array]  # the rows that each kind of stratum brings in
    population: int
    rare_rows: int


def draw_sample(spec: Spec, frame: DataFrame, size: int, seed: int) -> Sample:
    """`frame` is narrowed to the spec's columns."""
    counts = _stratum_sizes(spec, frame)
    population = sum(counts.get((), {}).values())
    rare_rows = int(np.clip(size // max(1, sum(map(len, counts.values()))), *_RARE_ROWS))
    rates = {
        kind: {label: min(1.0, (rare_rows if kind else size) / count) for label, count in sizes.items()}
        for kind, sizes in counts.items()
    }
    # Rows that are the same share a lot, so they are counted first, and get their fair number of copies.
    columns = frame.columns
    distinct = frame.groupBy(*columns).count().withColumn("lot", functions.xxhash64(*columns))

    def keep(batches: Iterator[Any]) -> Iterator[Any]:
        for batch in (batch for batch in batches if batch.num_rows):
            yield batch.filter(np.max([*_copies(spec, batch, rates, seed).values()], axis=0) > 0)

    kept = distinct.mapInArrow(keep, distinct.schema).toArrow().sort_by("lot").combine_chunks()
    if not kept.num_rows:
        raise DataError(f"{SOURCE} has no row with an outcome and every sensitive value")
    (batch,) = kept.to_batches()
    copies = _copies(spec, batch, rates, seed)
    most = np.max([*copies.values()], axis=0)
    source = np.repeat(np.arange(len(most)), most)
    place = np.arange(len(source)) - (np.cumsum(most) - most)[source]
    table = batch_table(spec, spec.columns, batch.take(source).columns[:-2], len(source))
    return Sample(table, {kind: place < each[source] for kind, each in copies.items()}, population, rare_rows)


def _strata(spec: Spec, table: Table) -> tuple[Array, dict[Kind, tuple[Array, list[str]]]]:
    """Which rows can be fitted, and for each kind of stratum, each row's code into its labels."""
    cells, found = read_cells(spec, table, spec.columns), dict[str, tuple[Array, list[str | None]]]()
    for name, values in cells.numbers.items():
        found[name] = np.isnan(values).astype(int), ["a number", None]
    for name, column in cells.texts.items():
        found[name] = column.codes, level_labels(spec.nodes[name], column.texts)
    recorded, usable = tuple(sorted(name for name in spec.sensitive if name in found)), np.ones(table.rows, bool)
    for codes, labels in (found[name] for name in (spec.outcome, *recorded)):
        usable &= np.array([label is not None for label in labels])[codes]
    strata: dict[Kind, tuple[Array, list[str]]] = {(): (np.zeros(table.rows, int), ["all"])}
    strata |= {(name,): (codes, list(map(json.dumps, labels))) for name, (codes, labels) in found.items()}
    if len(recorded) > 1:
        groups, codes = np.unique([found[name][0] for name in recorded], axis=1, return_inverse=True)
        named = [[found[name][1][code] for name, code in zip(recorded, group, strict=True)] for group in groups.T]
        strata[recorded] = codes.ravel(), [json.dumps(labels) for labels in named]
    return usable, strata


def _stratum_sizes(spec: Spec, frame: DataFrame) -> dict[Kind, dict[str, int]]:
    def count(batches: Iterator[Any]) -> Iterator[Any]:
        for table in tables(spec, spec.columns, batches):
            usable, strata = _strata(spec, table)
            rows = [("[]", _UNUSABLE, int((~usable).sum()))]
            for kind, (codes, labels) in strata.items():
                sizes = np.bincount(codes[usable], minlength=len(labels))
                rows += [(json.dumps(kind), labels[code], int(sizes[code])) for code in np.flatnonzero(sizes)]
            yield pa.record_batch([pa.array(column) for column in zip(*rows, strict=True)], ["kind", "label", "rows"])

    totals = frame.mapInArrow(count, "kind string, label string, rows long").groupBy("kind", "label").sum("rows")
    # Past this many strata, some kind is over its limit; an ID column must not be collected whole.
    most = (len(spec.columns) + 2) * (_limits.LEVELS + 2)
    counts: dict[Kind, dict[str, int]] = {}
    for kind, label, rows in totals.limit(most).collect():
        counts.setdefault(tuple(json.loads(kind)), {})[label] = rows
    for kind, sizes in sorted(counts.items(), key=lambda item: len(item[0])):
        if len(kind) == 1 and len(sizes) > _limits.LEVELS + 1:
            raise too_many_levels(SOURCE, kind[0], len(sizes))
        if len(kind) > 1 and len(sizes) > _limits.GROUPS:
            raise too_many_groups(kind, len(sizes))
    if unusable := counts.setdefault((), {}).pop(_UNUSABLE, 0):
        required = [name for name in (spec.outcome, *spec.sensitive) if name in spec.columns]
        notify(f"left out {counted(unusable, 'row')} with a missing value in one of: {listing(required)}")
    return counts


def _copies(spec: Spec, batch: Any, rates: dict[Kind, dict[str, float]], seed: int) -> dict[Kind, Array]:
    """How many of each distinct row's copies each kind of stratum takes."""
    *columns, count, lot = batch.columns
    usable, strata = _strata(spec, batch_table(spec, spec.columns, columns, batch.num_rows))
    lots, copies = uniform(lot.to_numpy().view(np.uint64), seed), {}
    for kind, (codes, labels) in strata.items():
        rate = np.array([rates.get(kind, {}).get(label, 0.0) for label in labels])[codes]
        copies[kind] = np.minimum(count.to_numpy() * rate + lots, count.to_numpy()).astype(int) * usable
    return copies
