"""The people that `check`, `fit`, `evaluate` and `audit` work on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._notices import notify
from ..._text import counted
from ...errors import DataError, UsageError
from ...spec.language.spec import Spec
from ..cells.codebook import Codebook
from ..cells.reading import Cells, gather_cells
from ..cells.table import Table
from ..cells.variables import learn_columns
from ..columns import Array, Columns, LeftOut, Variables, labelled, take
from .row_selection import Selection, left_out_sentence
from .weights import are_counts, checked_sample_weight, repeated, rows_of_people

NO_SENSITIVE_VALUE = "no sensitive value"


@dataclass(frozen=True)
class Population:
    """A row for each person. Everyone has every sensitive value, and some may have no outcome."""

    columns: Columns
    variables: Variables
    outcome: str
    source_rows: Array  # each person's row in the user's table, from 0; under `counts`, several share a row
    weights: Array | None = None  # sampling weights: above 0, with a mean of 1
    left_out: tuple[LeftOut, ...] = ()

    @property
    def rows(self) -> int:
        return len(self.source_rows)

    @property
    def labelled(self) -> Array:
        """Who has a recorded outcome."""
        return labelled(self.columns[self.outcome])

    def take(self, rows: Array) -> "Population":
        weights = None if self.weights is None else self.weights[rows]
        part = replace(self, columns=take(self.columns, rows), source_rows=self.source_rows[rows], weights=weights)
        return part.normalised()

    def normalised(self) -> "Population":
        if self.weights is None or not self.rows:
            return self
        # Dividing by the largest first keeps the sum finite, and makes equal weights exactly 1.
        weights = self.weights / self.weights.max()
        return replace(self, weights=None if weights.min() == 1 else weights / weights.mean())


def learn_population(spec: Spec, tables: Iterable[Table], sample_weight: Array | None = None) -> Population:
    """Read every node of the spec, and learn its levels from these rows."""
    people = _read_people(spec, tables, spec.columns, sample_weight)
    people.require_someone()
    learnt = learn_columns(spec, people.cells)
    population = people.population(learnt.columns, learnt.variables, learnt.usable, NO_SENSITIVE_VALUE).normalised()
    tell_of_unlabelled(spec, int((~population.labelled).sum()))
    return population


def tell_of_unlabelled(spec: Spec, rows: int) -> None:
    if rows:
        notify(f"{spec.outcome} is missing in {counted(rows, 'row')}, which count wherever it is not needed")


def known_population(codebook: Codebook, tables: Iterable[Table], nodes: Sequence[str], on_unknown: str) -> Population:
    """Read some nodes, with the levels that a model was fitted on."""
    people = _read_people(codebook.spec, tables, list(nodes), None)
    people.require_someone()
    return _encoded(codebook, people, on_unknown).normalised()


def population_part(codebook: Codebook, table: Table, nodes: Sequence[str], on_unknown: str) -> Population:
    """The same for one block of a larger table. It may have no rows, and its weights are as recorded."""
    return _encoded(codebook, _read_people(codebook.spec, [table], list(nodes), None), on_unknown)


def _encoded(codebook: Codebook, people: "_People", on_unknown: str) -> Population:
    encoded = codebook.encode(people.cells, on_unknown, codebook.spec.sensitive)
    reason = NO_SENSITIVE_VALUE
    if on_unknown == "blank" and not encoded.usable.all():
        reason = "an unknown or missing value"
        notify(f"left {counted(int((~encoded.usable).sum()), 'row')} in all out, for unknown or missing values")
    return people.population(encoded.columns, codebook.variables, encoded.usable, reason)


@dataclass(frozen=True)
class _People:
    """The chosen rows' cells, with a row for each person."""

    outcome: str
    cells: Cells
    source_rows: Array
    weights: Array | None
    left_out: tuple[LeftOut, ...]

    def require_someone(self) -> None:
        if not self.cells.rows and any(entry.rows for entry in self.left_out):
            raise DataError(f"{self.cells.source} has no row left: " + "; ".join(map(left_out_sentence, self.left_out)))

    def population(self, columns: Columns, variables: Variables, usable: Array, reason: str) -> Population:
        """`columns` hold the `usable` rows, and the others are left out for `reason`."""
        left_out = self.left_out
        weights = None if self.weights is None else self.weights[usable]
        if not usable.all():
            left_out += (LeftOut(reason, len(np.unique(self.source_rows[~usable]))),)
        return Population(columns, variables, self.outcome, self.source_rows[usable], weights, left_out)


def _read_people(spec: Spec, tables: Iterable[Table], nodes: list[str], sample_weight: Array | None) -> _People:
    if sample_weight is not None and spec.preparation.weight:
        raise UsageError("the spec has a `weight` statement, and sample_weight is given too; keep one of them")
    selection = Selection(spec, nodes)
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
            yield chosen.table
            start += table.rows
        selection.tell()

    cells = gather_cells(spec, chosen_tables(), nodes)
    people = _People(spec.outcome, cells, np.concatenate(source_rows), None, selection.left_out)
    if not weights:
        return people
    recorded = np.concatenate(weights)
    is_counts = spec.preparation.weight.counts if spec.preparation.weight else are_counts(recorded)
    if not is_counts:
        return replace(people, weights=recorded)
    rows = rows_of_people(recorded, cells.source)
    return replace(people, cells=repeated(cells, rows), source_rows=people.source_rows[rows])
