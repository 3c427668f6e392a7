"""The people that `check`, `fit`, `evaluate` and `audit` work on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._notices import notify
from ..._text import counted
from ...errors import DataError, UsageError
from ...spec.language.spec import Spec
from ..cells.codebook import Codebook, Encoded
from ..cells.level_reader import MISSING
from ..cells.reading import Cells, gather_cells
from ..cells.table import Table
from ..cells.variables import learn_columns
from ..columns import Array, Columns, LeftOut, Variables, labelled, take
from .cluster_ids import IdColumn, UnusedIds, check_ids, clusters_of, dense, joint_ids
from .row_selection import Selection, left_out_sentence
from .weights import are_counts, checked_sample_weight, repeated, rows_of_people, shared_rows

NO_SENSITIVE_VALUE = "no sensitive value"
UNKNOWN_VALUE = "an unknown or missing value"


@dataclass(frozen=True)
class UnknownValues:
    """The people who are left out because a model cannot score their value in one column."""

    column: str
    rows: int
    share: float  # of all the people, left out or not
    # Training also leaves out those who lack a sensitive value, so only the others can be held against it.
    new_rows: int
    new_share: float  # of the weight of those who have every sensitive value


@dataclass(frozen=True)
class Population:
    """A row for each person, unless there are `counts`. Some may have no outcome.

    Everyone has every sensitive value, unless the population was learnt with `any_sensitive`.
    """

    columns: Columns
    variables: Variables
    outcome: str
    source_rows: Array  # each person's row in the user's table, from 0; under `counts`, several share a row
    weights: Array | None = None  # sampling weights: above 0, with a mean of 1
    left_out: tuple[LeftOut, ...] = ()
    clusters: Array | None = None  # each row's cluster, from 0 with no gaps, whatever the order of the rows
    counts: Array | None = None  # where millions share rows, the people in each; `weights` are then in proportion
    source: str = ""  # the file's name, or "the frame"
    unknown: tuple[UnknownValues, ...] = ()  # the most rows first

    @property
    def rows(self) -> int:
        return len(self.source_rows)

    @property
    def people(self) -> int:
        """The number to show a user."""
        return self.rows if self.counts is None else int(self.counts.sum())

    @property
    def labelled(self) -> Array:
        """Who has a recorded outcome."""
        return labelled(self.columns[self.outcome])

    def take(self, rows: Array) -> "Population":
        part = replace(
            self,
            columns=take(self.columns, rows),
            source_rows=self.source_rows[rows],
            weights=_some(self.weights, rows),
            clusters=None if self.clusters is None else dense(self.clusters[rows]),
            counts=_some(self.counts, rows),
        )
        return part.normalised()

    def having(self, names: Iterable[str]) -> Array:
        """Who has a value for each of these sensitive attributes. A substitute, which is no column, is passed over."""
        known = np.ones(self.rows, bool)
        for name in names:
            if name in self.columns:
                known &= labelled(self.columns[name])
        return known

    def normalised(self) -> "Population":
        if self.weights is None or not self.rows:
            return self
        # Dividing by the largest first keeps the sum finite, and makes equal weights exactly 1.
        weights = self.weights / self.weights.max()
        return replace(self, weights=None if weights.min() == 1 else weights / weights.mean())


def _some(values: Array | None, rows: Array) -> Array | None:
    return None if values is None else values[rows]


def learn_population(
    spec: Spec, tables: Iterable[Table], sample_weight: Array | None = None, *, any_sensitive: bool = False
) -> Population:
    """Read every node of the spec, and learn its levels from these rows.

    With `any_sensitive`, a row counts if it has any sensitive value. One that it lacks is a negative code or NaN, as
    a missing outcome is, and never a level.
    """
    people = _read_people(spec, tables, spec.columns, sample_weight)
    people.require_someone()
    learnt = learn_columns(spec, people.cells, any_sensitive)
    population = people.population(learnt.columns, learnt.variables, learnt.usable, NO_SENSITIVE_VALUE).normalised()
    unlabelled = ~population.labelled
    tell_of_unlabelled(spec, int(unlabelled.sum() if population.counts is None else population.counts @ unlabelled))
    return population


def tell_of_unlabelled(spec: Spec, rows: int) -> None:
    if rows:
        notify(f"{spec.outcome} is missing in {counted(rows, 'row')}, which count wherever it is not needed")


def known_population(codebook: Codebook, tables: Iterable[Table], nodes: Sequence[str], on_unknown: str) -> Population:
    """Read some nodes, with the levels that a model was fitted on."""
    people = _read_people(codebook.spec, map(codebook.recalling, tables), list(nodes), None)
    people.require_someone()
    return _encoded(codebook, people, on_unknown).normalised()


def population_part(
    codebook: Codebook, table: Table, nodes: Sequence[str], on_unknown: str, any_sensitive: bool = False
) -> Population:
    """The same for one block of a larger table. It may have no rows, its weights are as recorded, and it has
    neither `clusters` nor `counts`.
    """
    people = _read_people(codebook.spec, [codebook.recalling(table)], list(nodes), None, is_part=True)
    sensitive = [name for name in codebook.spec.sensitive if name in nodes]
    if not any_sensitive or len(sensitive) < 2:
        return _encoded(codebook, people, on_unknown)
    variables = codebook.variables
    lenient = variables | {name: replace(variables[name], missing=True) for name in sensitive}
    encoded = Codebook(codebook.spec, lenient).encode(people.cells, on_unknown)
    columns, usable = encoded.columns, encoded.usable.copy()
    for name in (name for name in sensitive if not variables[name].numeric):
        columns[name] = np.where(columns[name] == len(variables[name].levels), MISSING, columns[name])
    has_any = np.logical_or.reduce([labelled(columns[name]) for name in sensitive])
    usable[encoded.usable] = has_any
    return people.population(take(columns, has_any), variables, usable, NO_SENSITIVE_VALUE)


def _encoded(codebook: Codebook, people: "_People", on_unknown: str) -> Population:
    encoded = codebook.encode(people.cells, on_unknown, codebook.spec.sensitive)
    reason = NO_SENSITIVE_VALUE
    if on_unknown == "blank" and not encoded.usable.all():
        reason = UNKNOWN_VALUE
        notify(f"left out a total of {counted(int((~encoded.usable).sum()), 'row')} for unknown or missing values")
    population = people.population(encoded.columns, codebook.variables, encoded.usable, reason)
    return replace(population, unknown=_unknown_values(people, encoded))


def _unknown_values(people: "_People", encoded: Encoded) -> tuple[UnknownValues, ...]:
    if encoded.usable.all() or not encoded.usable.any():
        return ()
    counts = np.ones(people.cells.rows, int) if people.counts is None else people.counts
    weights = counts if people.weights is None else people.weights / people.weights.max()
    found = []
    for name, is_unknown in encoded.unknown.items():
        if rows := int(counts[is_unknown].sum()):
            is_new = is_unknown & encoded.complete
            new_share = float(weights[is_new].sum() / weights[encoded.complete].sum())
            found.append(UnknownValues(name, rows, rows / int(counts.sum()), int(counts[is_new].sum()), new_share))
    return tuple(sorted(found, key=lambda entry: -entry.rows))


@dataclass(frozen=True)
class _People:
    """The chosen rows' cells, with a row for each person unless there are `counts`."""

    spec: Spec
    cells: Cells
    source_rows: Array
    left_out: tuple[LeftOut, ...]
    ids: Array | None
    weights: Array | None = None
    counts: Array | None = None

    def require_someone(self) -> None:
        if not self.cells.rows and any(entry.rows for entry in self.left_out):
            raise DataError(f"{self.cells.source} has no row left: " + "; ".join(map(left_out_sentence, self.left_out)))

    def population(self, columns: Columns, variables: Variables, usable: Array, reason: str) -> Population:
        """`columns` hold the `usable` rows, and the others are left out for `reason`."""
        left_out, source_rows, clusters = self.left_out, self.source_rows[usable], None
        if not usable.all():
            left_out += (LeftOut(reason, len(np.unique(self.source_rows[~usable]))),)
        if self.ids is not None:
            check_ids(self.ids, usable, self.spec.preparation.cluster, self.cells, self.source_rows)
            clusters = clusters_of(self.ids[usable], columns, source_rows)
        weights, counts = _some(self.weights, usable), _some(self.counts, usable)
        outcome, source = self.spec.outcome, self.cells.source
        return Population(columns, variables, outcome, source_rows, weights, left_out, clusters, counts, source)

    def repeated(self, rows: Array) -> "_People":
        cells, ids = repeated(self.cells, rows), _some(self.ids, rows)
        return replace(self, cells=cells, source_rows=self.source_rows[rows], ids=ids)


def _read_people(
    spec: Spec, tables: Iterable[Table], nodes: list[str], sample_weight: Array | None, is_part: bool = False
) -> _People:
    if sample_weight is not None and spec.preparation.weight:
        raise UsageError("the spec has a `weight` statement, and sample_weight is given too; keep one of them")
    id_columns = [] if is_part else [IdColumn(name) for name in spec.preparation.cluster]
    selection = Selection(spec, list(dict.fromkeys([*nodes, *(column.name for column in id_columns)])))
    unused_ids = UnusedIds(spec)
    source_rows: list[Array] = []
    weights: list[Array] = []

    def chosen_tables() -> Iterator[Table]:
        start = 0
        for table in tables:
            given = None if sample_weight is None else checked_sample_weight(sample_weight, table.rows)
            chosen = selection.choose(table, given)
            source_rows.append(start + chosen.rows)
            if chosen.weights is not None:
                weights.append(chosen.weights)
            for column in id_columns:
                column.add(chosen.table, selection.position(chosen.table, column.name))
            if not is_part:
                unused_ids.add(chosen.table)
            yield chosen.table
            start += table.rows
        selection.tell()
        unused_ids.tell()

    cells = gather_cells(spec, chosen_tables(), nodes)
    ids = joint_ids(id_columns) if id_columns else None
    people = _People(spec, cells, np.concatenate(source_rows), selection.left_out, ids)
    if not weights:
        return people
    recorded = np.concatenate(weights)
    is_counts = spec.preparation.weight.counts if spec.preparation.weight else are_counts(recorded)
    if not is_counts:
        return replace(people, weights=recorded)
    if is_part or (shared := shared_rows(recorded, cells.source)) is None:
        return people.repeated(rows_of_people(recorded, cells.source))
    rows, counts = shared
    return replace(people.repeated(rows), weights=counts.astype(float), counts=counts)
