"""One counterfactual row for each row of a table, in the table's own names and spellings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._notices import notify
from .._parallel import in_order
from .._text import listing, quote, suggestion
from ..data.codebook import Encoded
from ..data.columns import Array, Columns, pick, present, row_count, take
from ..data.respell import arrow_numbers, twin_array, twin_series
from ..data.spelling import Lookup, name_key
from ..data.table import Table, frame_table
from ..errors import UsageError
from ..model.keys import mixed, row_keys, told_apart
from ..model.shown_twins import legal_equations
from ..model.twins import single_draws
from .engine import Engine
from .scoring_run import Run

if TYPE_CHECKING:
    import pandas as pd

_CHUNK_ROWS = 16_384
# With less variety than this, the same draw for the same row would visibly distort the twins' distribution.
_LEAST_VARIETY = 2_000


class TwinRun:
    def __init__(self, engine: Engine, group: Mapping[str, object], on_unknown: str) -> None:
        self._engine, self._fitted = engine, engine.fitted
        self._levels = _sensitive_levels(engine, group)
        self._run = Run(engine, on_unknown=on_unknown)
        self._equations, self._legalised = legal_equations(engine.fitted)

    def frame(self, frame: pd.DataFrame) -> pd.DataFrame:
        table, result = frame_table(frame), frame.copy()
        encoded, twins = self._twins(table)
        for name, position in self._positions(table, twins).items():
            rows, values = _changes(encoded, name, twins[name])
            column = frame.iloc[:, position]
            if len(rows):
                column = twin_series(column, self._fitted.variables[name], rows, values)
            result.isetitem(position, (column if encoded.usable.all() else column.where(encoded.usable)).array)
        for name, labels in self._classes(encoded, twins).items():
            result[name] = labels
        return result

    def batch(self, table: Table) -> Any:
        import pyarrow as pa
        import pyarrow.compute as pc

        encoded, twins = self._twins(table)
        columns = [table.column(position) for position in range(len(table.names))]
        if table.style.decimal == ",":
            # The output has decimal points, and one file must not mix the two.
            numeric = [name for name, node in self._engine.spec.nodes.items() if node.numeric or node.banded]
            for position in table.positions(numeric, self._engine.spec.columns, optional=True).values():
                if pa.types.is_string(columns[position].type):
                    columns[position] = table.style.plain(columns[position])[0]
        for name, position in self._positions(table, twins).items():
            variable = self._fitted.variables[name]
            if variable.numeric:
                numbers = np.full(table.rows, np.nan)
                numbers[encoded.usable] = twins[name]
                columns[position] = arrow_numbers(variable, numbers)
            else:
                column = twin_array(columns[position], variable, *_changes(encoded, name, twins[name]))
                columns[position] = pc.if_else(encoded.usable, column, pa.scalar(None, column.type))
        names = list(table.names)
        for name, labels in self._classes(encoded, twins).items():
            names.append(name)
            columns.append(pa.array(labels, pa.string()))
        return pa.record_batch(columns, names)

    def finish(self) -> None:
        self._run.finish()
        if self._legalised:
            notify(
                f"the linear twins of {listing(self._legalised)} are not legal values, so the ones shown are drawn to "
                "be; scores use the linear ones"
            )

    def _positions(self, table: Table, twins: Columns) -> dict[str, int]:
        return table.positions((name for name in twins if name not in self._fitted.classes), self._engine.spec.columns)

    def _classes(self, encoded: Encoded, twins: Columns) -> dict[str, Array]:
        labels = {name: np.full(len(encoded.usable), None) for name in self._fitted.classes if name in twins}
        for name, column in labels.items():
            column[encoded.usable] = np.array(self._fitted.variables[name].levels, object)[twins[name]]
        return labels

    def _twins(self, table: Table) -> tuple[Encoded, Columns]:
        fitted, plan = self._fitted, self._fitted.plan
        there = table.positions(plan.corrected, self._engine.spec.columns, optional=True)
        route = plan.route(name for name in plan.corrected if name in there or name in plan.mediators)
        stepped = (name for step in route.steps for name in (step.node, *plan.inputs[step.node]))
        encoded = self._run.read(table, list(dict.fromkeys((*fitted.needs("aa"), *stepped))))
        columns, rows = encoded.columns, row_count(encoded.columns)
        wanted = {name: np.full(rows, code, np.int32) for name, code in self._levels.items()}
        groups = pick(columns, plan.sensitive) | wanted
        keys = row_keys(columns, fitted.needs("aa"), fitted.seed)
        keys = mixed(told_apart(keys) if fitted.variety < _LEAST_VARIETY else keys, "twins")

        def draw(chunk: slice) -> Columns:
            return single_draws(route, self._equations, take(columns, chunk), take(groups, chunk), keys[chunk])

        parts = list(in_order(draw, [slice(start, start + _CHUNK_ROWS) for start in range(0, rows or 1, _CHUNK_ROWS)]))
        return encoded, wanted | {name: np.concatenate([part[name] for part in parts]) for name in route.targets}


def _changes(encoded: Encoded, name: str, twin: Array) -> tuple[Array, Array]:
    """The table's rows in which the twin differs, and its values there. The other cells keep their spelling."""
    differs = (twin != encoded.columns[name]) & present(twin)
    return np.flatnonzero(encoded.usable)[differs], twin[differs]


def _sensitive_levels(engine: Engine, wanted: object) -> dict[str, int]:
    """The codes of the levels that a user asks for."""
    sensitive = engine.fitted.plan.sensitive
    if not isinstance(wanted, Mapping) or not wanted:
        raise UsageError(f"name the twins' group as a level for one or more of: {listing(sensitive)}")
    lookup, codes = Lookup(((name, name) for name in sensitive), name_key), {}
    for label, level in wanted.items():
        if (name := lookup.find(str(label))) is None:
            raise UsageError(f"{quote(label)} is no sensitive attribute; {suggestion(str(label), sensitive)}")
        if name in codes:
            raise UsageError(f"{quote(name)} is given twice")
        codes[name] = engine.codebook.named_level(name, level)
    return codes
