"""The people that `check`, `fit`, `evaluate` and `audit` work on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..data.cells import gather_cells
from ..data.codebook import Codebook
from ..data.columns import Array, Columns, LeftOut, Variables, labelled, take
from ..data.table import Table
from ..data.variables import learn_columns
from ..language.spec import Spec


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
        if weights is not None and len(weights):
            weights = weights / weights.mean()
        return replace(self, columns=take(self.columns, rows), source_rows=self.source_rows[rows], weights=weights)


def learn_population(spec: Spec, tables: Iterable[Table], sample_weight: Array | None = None) -> Population:
    """Read every node of the spec, and learn its levels from these rows."""
    learnt = learn_columns(spec, gather_cells(spec, tables, spec.columns))
    return Population(learnt.columns, learnt.variables, spec.outcome, np.flatnonzero(learnt.usable))


def known_population(codebook: Codebook, tables: Iterable[Table], nodes: Sequence[str], on_unknown: str) -> Population:
    """Read some nodes, with the levels that a model was fitted on."""
    spec = codebook.spec
    encoded = codebook.encode(gather_cells(spec, tables, list(nodes)), on_unknown, spec.sensitive)
    return Population(encoded.columns, codebook.variables, spec.outcome, np.flatnonzero(encoded.usable))
