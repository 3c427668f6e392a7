"""One counterfactual row for each row of a table, in the table's own names and spellings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._notices import notify
from .._parallel import in_order
from .._text import listing, quote, suggestion
from ..data.cells.codebook import Encoded
from ..data.cells.respell import arrow_numbers, twin_array, twin_series
from ..data.cells.spelling import Lookup, as_text, name_key
from ..data.cells.table import Table
from ..data.columns import Array, Columns, pick, present, row_count, take
from ..errors import UsageError
from ..model.scm.keys import mixed, told_apart
from ..model.scm.shown_twins import legal_equations
from ..model.scm.twins import single_draws
from ..spec.graph.plan import Route, is_computed
from ..spec.language.expressions import to_number
from .engine import Engine
from .scoring_run import LEAST_VARIETY, Run

if TYPE_CHECKING:
    import pandas as pd

_CHUNK_ROWS = 16_384


class TwinRun:
    def __init__(self, engine: Engine, group: Mapping[str, object], on_unknown: str) -> None:
        self._engine, self._fitted = engine, engine.fitted
        self._levels = _sensitive_levels(engine, group)
        self._run = Run(engine, on_unknown=on_unknown)
        self._equations, self._legalised = legal_equations(engine.fitted)
        self._made: list[str] = []  # moved nodes that a `let` makes from columns that are no nodes

    def frame(self, frame: pd.DataFrame, table: Table) -> pd.DataFrame:
        result = frame.copy()
        encoded, twins = self._twins(table)
        positions = self._positions(table, twins)
        for name, position in positions.items():
            rows, values = self._changes(encoded, name, twins[name])
            column = frame.iloc[:, position]
            if len(rows):
                column = twin_series(column, self._fitted.variables[name], rows, values, table.style)
            if not encoded.usable.all():
                column = column.where(encoded.usable)
            for copy in table.copies(position, self._engine.spec.columns):
                result.isetitem(copy, column.array)
        for name in (name for name in twins if name not in positions):
            result[name] = self._whole_column(encoded, name, twins[name])
        return result

    def batch(self, table: Table) -> Any:
        import pyarrow as pa

        encoded, twins = self._twins(table)
        names, columns, positions = list(table.names), self._with_decimal_points(table), self._positions(table, twins)
        for name, position in positions.items():
            variable = self._fitted.variables[name]
            if variable.numeric:
                numbers = self._whole_column(encoded, name, twins[name])
                column = arrow_numbers(variable, numbers, original=columns[position])
            else:
                column = twin_array(columns[position], variable, *self._changes(encoded, name, twins[name]))
                column = column.take(pa.array(np.arange(table.rows), mask=~encoded.usable))
            for copy in table.copies(position, self._engine.spec.columns):
                columns[copy] = column
        for name in (name for name in twins if name not in positions):
            variable, cells = self._fitted.variables[name], self._whole_column(encoded, name, twins[name])
            names.append(name)
            columns.append(arrow_numbers(variable, cells) if variable.numeric else pa.array(cells, pa.string()))
        return pa.record_batch(columns, names)

    def finish(self) -> None:
        self._run.finish()
        if self._legalised:
            notify(
                f"the linear twins of {listing(self._legalised)} are not legal values, so the ones shown are drawn to "
                "be; scores use the linear ones"
            )
        if self._made:
            notify(
                f"twins change {listing(self._made)}, but not the columns that the spec computes them from; "
                "so scoring these twins would compute the original values again"
            )

    def _with_decimal_points(self, table: Table) -> list[Any]:
        """The table's columns. The output has decimal points, and one file must not mix them with commas."""
        import pyarrow as pa

        spec, columns = self._engine.spec, [table.column(position) for position in range(len(table.names))]
        if table.style.decimal == ",":
            numeric = [name for name, node in spec.nodes.items() if node.numeric or node.banded]
            for position in table.positions(numeric, spec.columns, optional=True).values():
                if pa.types.is_string(columns[position].type):
                    columns[position] = table.style.plain(columns[position])
        return columns

    def _positions(self, table: Table, twins: Columns) -> dict[str, int]:
        """Where the table has each node. A substitute has no column there, and a `let` need not have one."""
        recorded = (name for name in twins if name not in self._fitted.classes)
        return table.positions(recorded, self._engine.spec.columns, optional=True)

    def _whole_column(self, encoded: Encoded, name: str, twin: Array) -> Array:
        """A number or a level's name for each of the table's rows, and a blank for each that cannot be used."""
        variable = self._fitted.variables[name]
        cells = np.full(len(encoded.usable), np.nan if variable.numeric else None)
        cells[encoded.usable] = twin if variable.numeric else np.array([*variable.levels, None], object)[twin]
        return cells

    def _changes(self, encoded: Encoded, name: str, twin: Array) -> tuple[Array, Array]:
        """The table's rows in which the twin differs, and its values there. The other cells keep their spelling."""
        own = encoded.columns[name]
        # The table's own copy of a `let` may be rounded or stale, so all of it is replaced.
        differs = ((twin != own) & (present(twin) | present(own))) | (name in self._engine.spec.preparation.lets)
        return np.flatnonzero(encoded.usable)[differs], twin[differs]

    def _route(self, table: Table) -> Route:
        """To each corrected node that scores need, that the table has, or that is computed from what it has."""
        spec, plan = self._engine.spec, self._fitted.plan
        computed = [name for name in plan.corrected if is_computed(spec, name)]
        useful = {*plan.corrected, *(name for node in computed for name in plan.inputs[node])}
        there = {*table.positions(useful, spec.columns, optional=True), *plan.mediators}
        for name in computed:
            if there.issuperset(plan.inputs[name]):
                there.add(name)
        return plan.route((name for name in plan.corrected if name in there), setting=self._levels)

    def _twins(self, table: Table) -> tuple[Encoded, Columns]:
        fitted, plan, route = self._fitted, self._fitted.plan, self._route(table)
        stepped = (name for step in route.steps for name in (step.node, *plan.inputs_of(step.node)))
        encoded = self._run.read(table, list(dict.fromkeys((*fitted.needs("aa"), *stepped))))
        columns, rows = encoded.columns, row_count(encoded.columns)
        wanted = {name: np.full(rows, value) for name, value in self._levels.items()}
        groups = pick(columns, plan.sensitive) | wanted
        keys = fitted.draw_keys(columns)
        keys = mixed(told_apart(keys) if fitted.variety < LEAST_VARIETY else keys, "twins")

        def draw(chunk: slice) -> Columns:
            return single_draws(route, self._equations, take(columns, chunk), take(groups, chunk), keys[chunk])

        parts = list(in_order(draw, [slice(start, start + _CHUNK_ROWS) for start in range(0, rows or 1, _CHUNK_ROWS)]))
        twins = wanted | {name: np.concatenate([part[name] for part in parts]) for name in route.targets}
        spec = self._engine.spec
        self._made = [name for name in twins if name in spec.preparation.lets and not is_computed(spec, name)]
        return encoded, twins


def _sensitive_levels(engine: Engine, wanted: object) -> dict[str, np.int32 | float]:
    """The codes of the levels, and the numbers, that a user asks for."""
    sensitive = engine.fitted.plan.sensitive
    if not isinstance(wanted, Mapping) or not wanted:
        raise UsageError(f"name the twins' group as a value for one or more of: {listing(sensitive)}")
    lookup = Lookup(((name, name) for name in sensitive), name_key)
    codes: dict[str, np.int32 | float] = {}
    for label, level in wanted.items():
        if (name := lookup.find(str(label))) is None:
            raise UsageError(f"{quote(label)} is no sensitive attribute; {suggestion(str(label), sensitive)}")
        if name in codes:
            raise UsageError(f"{quote(name)} is given twice")
        is_number = name in engine.fitted.bands
        codes[name] = _number(engine, name, level) if is_number else np.int32(engine.codebook.named_level(name, level))
    return codes


def _number(engine: Engine, name: str, wanted: object) -> float:
    """The equations know nothing beyond the training rows' range."""
    bands, is_count = engine.fitted.bands[name], engine.fitted.variables[name].type == "count"
    number = to_number(as_text(wanted))
    if not bands.low <= number <= bands.high or (is_count and number % 1):
        raise UsageError(
            f"the twins' {quote(name)} must be a {'whole ' if is_count else ''}number in the training rows' range, "
            f"{as_text(bands.low)} to {as_text(bands.high)}, not {quote(wanted)}"
        )
    return number
