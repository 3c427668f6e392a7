"""A bounded sample of a Spark frame that keeps rare groups and levels.

Each row has one seeded lot. It is in the plain sample if the lot is under the overall rate, and it is an extra row
if the lot is under the higher rate of a rare stratum: its joint group, or its level of one node.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, functions

from .. import _limits
from .._notices import muted, notify
from ..data.cells.level_reader import level_labels
from ..data.cells.reading import read_cells, too_many_levels
from ..data.cells.table import Table
from ..data.columns import Array, LeftOut
from ..data.preparation.population import NO_SENSITIVE_VALUE, Population, learn_population, tell_of_unlabelled
from ..data.preparation.row_selection import Selection, left_out_sentence
from ..errors import DataError
from ..model.scm.groups import too_many_groups
from ..model.scm.keys import uniform
from ..spec.language.spec import Spec
from .batches import SOURCE, batch_table, collected, left_out_entries, tables

_RARE_ROWS = (30, 1_000)
_LEFT_OUT = "left out"
# The nodes whose values make up a stratum. With none, the stratum is the whole table.
Kind = tuple[str, ...]


@dataclass(frozen=True)
class DriverSample:
    table: Table
    drawn_for: dict[Kind, Array]  # the rows that each kind of stratum brings in
    population: int
    unlabelled: int  # of the population
    rare_rows: int
    left_out: tuple[LeftOut, ...]
    any_sensitive: bool = False

    def people(self, spec: Spec) -> Population:
        """A row for each of the table's. The sample holds no row that the spec would leave out."""
        weight = spec.preparation.weight
        if weight and weight.counts:
            # People were drawn one by one, so their counts are spent.
            spec = replace(spec, preparation=replace(spec.preparation, weight=None))
        # The sample's own counts of rows would be read as the whole table's.
        with muted():
            population = learn_population(spec, [self.table], any_sensitive=self.any_sensitive)
        for entry in self.left_out:
            notify(left_out_sentence(entry))
        tell_of_unlabelled(spec, self.unlabelled)
        return replace(population, left_out=self.left_out)


def draw_sample(spec: Spec, frame: DataFrame, size: int, seed: int, any_sensitive: bool = False) -> DriverSample:
    """`frame` is narrowed to the spec's `file_columns`. `any_sensitive` is as in `learn_population`."""
    counts, left_out = _stratum_sizes(spec, frame, any_sensitive)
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
            yield batch.filter(np.max([*_copies(spec, batch, rates, seed, any_sensitive).values()], axis=0) > 0)

    kept = collected(distinct.mapInArrow(keep, distinct.schema)).sort_by("lot").combine_chunks()
    if not kept.num_rows:
        raise DataError(f"{SOURCE} has no row left: " + "; ".join(map(left_out_sentence, left_out)))
    (batch,) = kept.to_batches()
    copies = _copies(spec, batch, rates, seed, any_sensitive)
    most = np.max([*copies.values()], axis=0)
    source = np.repeat(np.arange(len(most)), most)
    place = np.arange(len(source)) - (np.cumsum(most) - most)[source]
    table = batch_table(spec, spec.file_columns, batch.take(source).columns[:-2], len(source))
    drawn_for = {kind: place < each[source] for kind, each in copies.items()}
    unlabelled = counts.get((spec.outcome,), {}).get(json.dumps(None), 0)
    return DriverSample(table, drawn_for, population, unlabelled, rare_rows, left_out, any_sensitive)


@dataclass(frozen=True)
class _Strata:
    """The rows of a batch that the spec chooses."""

    rows: Array
    people: Array  # how many each stands for; 0 if it has no sensitive value
    members: dict[Kind, tuple[Array, list[str]]]  # for each kind of stratum, each row's code into its labels
    left_out: tuple[LeftOut, ...]


def _strata(spec: Spec, table: Table, any_sensitive: bool) -> _Strata:
    selection = Selection(spec, spec.columns)
    chosen = selection.choose(table)
    table = chosen.table
    cells, found = read_cells(spec, table, spec.columns), dict[str, tuple[Array, list[str | None]]]()
    for name, values in cells.numbers.items():
        found[name] = np.isnan(values).astype(int), ["a number", None]
    for name, column in cells.texts.items():
        found[name] = column.codes, level_labels(spec.nodes[name], column.texts)
    recorded = tuple(sorted(name for name in spec.sensitive if name in found))
    values_known = np.zeros(table.rows, int)
    for codes, labels in (found[name] for name in recorded):
        values_known += np.array([label is not None for label in labels], bool)[codes]
    usable = values_known >= (min(1, len(recorded)) if any_sensitive else len(recorded))
    strata: dict[Kind, tuple[Array, list[str]]] = {(): (np.zeros(table.rows, int), ["all"])}
    strata |= {(name,): (codes, list(map(json.dumps, labels))) for name, (codes, labels) in found.items()}
    if len(recorded) > 1 and table.rows:
        groups, codes = np.unique([found[name][0] for name in recorded], axis=1, return_inverse=True)
        named = [[found[name][1][code] for name, code in zip(recorded, group, strict=True)] for group in groups.T]
        strata[recorded] = codes.ravel(), [json.dumps(labels) for labels in named]
    people = usable.astype(np.int64)
    if spec.preparation.weight and spec.preparation.weight.counts and chosen.weights is not None:
        people *= chosen.weights.astype(np.int64)
    left_out = (*selection.left_out, LeftOut(NO_SENSITIVE_VALUE, int((~usable).sum())))
    return _Strata(chosen.rows, people, strata, left_out)


def _stratum_sizes(
    spec: Spec, frame: DataFrame, any_sensitive: bool
) -> tuple[dict[Kind, dict[str, int]], tuple[LeftOut, ...]]:
    def count(batches: Iterator[Any]) -> Iterator[Any]:
        for table in tables(spec, spec.file_columns, batches):
            strata = _strata(spec, table, any_sensitive)
            rows = [(_LEFT_OUT, entry.reason, entry.rows) for entry in strata.left_out]
            for kind, (codes, labels) in strata.members.items():
                sizes = np.bincount(codes, strata.people, len(labels))
                rows += [(json.dumps(kind), labels[code], int(sizes[code])) for code in np.flatnonzero(sizes)]
            yield pa.record_batch([pa.array(column) for column in zip(*rows, strict=True)], ["kind", "label", "rows"])

    totals = frame.mapInArrow(count, "kind string, label string, rows long").groupBy("kind", "label").sum("rows")
    # Past this many strata, some kind is over its limit; an ID column must not be collected whole.
    most = (len(spec.columns) + 2) * (_limits.LEVELS + 2)
    counts: dict[Kind, dict[str, int]] = {}
    left_out: dict[str, int] = {}
    for kind, label, rows in totals.limit(most).collect():
        if kind == _LEFT_OUT:
            left_out[label] = rows
        else:
            counts.setdefault(tuple(json.loads(kind)), {})[label] = rows
    for kind, sizes in sorted(counts.items(), key=lambda item: len(item[0])):
        if len(kind) == 1 and len(sizes) > _limits.LEVELS + 1:
            raise too_many_levels(SOURCE, kind[0], len(sizes))
        if len(kind) > 1 and (groups := sum(None not in json.loads(label) for label in sizes)) > _limits.GROUPS:
            raise too_many_groups(kind, groups)
    return counts, left_out_entries(spec, left_out)


def _copies(
    spec: Spec, batch: Any, rates: dict[Kind, dict[str, float]], seed: int, any_sensitive: bool
) -> dict[Kind, Array]:
    """How many of each distinct row's copies each kind of stratum takes."""
    *columns, count, lot = batch.columns
    strata = _strata(spec, batch_table(spec, spec.file_columns, columns, batch.num_rows), any_sensitive)
    people = count.to_numpy()[strata.rows] * strata.people
    lots = uniform(lot.to_numpy().view(np.uint64), seed)[strata.rows]
    copies = {kind: np.zeros(batch.num_rows, int) for kind in ((), *rates)}
    for kind in copies.keys() & strata.members.keys():
        codes, labels = strata.members[kind]
        rate = np.array([rates.get(kind, {}).get(label, 0.0) for label in labels])[codes]
        copies[kind][strata.rows] = np.minimum(people * rate + lots, people)
    return copies
