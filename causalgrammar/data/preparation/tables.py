"""A table as the spec would have it: with its missing codes blanked, and each `let` computed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._notices import notify
from ..._text import counted, listing, quote
from ...errors import DataError
from ...spec.language.expressions import Expression
from ...spec.language.spec import Spec
from ..cells.column_types import is_series
from ..cells.reading import column_numbers, settle_style
from ..cells.table import Table
from ..columns import Array
from .arithmetic import computed
from .cell_tests import cell_error, in_ranges, which_value
from .dates import column_dates, years_between


def prepared(spec: Spec, table: Table, names: Sequence[str]) -> Table:
    """The same rows. Of the columns `names`, each `let` is computed, and each missing code is an empty cell."""
    preparer = Preparer(spec)
    table = preparer.prepare(table, names)
    preparer.tell_of_lets()
    return table


def holds_numbers(spec: Spec, name: str) -> bool:
    """Whether the spec reads a column as numbers."""
    if name in spec.nodes:
        return spec.nodes[name].numeric or spec.nodes[name].banded
    preparation = spec.preparation
    if name in preparation.lets or (preparation.weight and name == preparation.weight.column):
        return True
    if any(condition.column == name and condition.compares_numbers for condition in preparation.conditions):
        return True
    return any(name in let.names and name not in let.date_names for let in preparation.lets.values())


class Preparer:
    """Prepares one block after another, and then says what it met."""

    def __init__(self, spec: Spec) -> None:
        self._spec, self._preparation = spec, spec.preparation
        self._blanked = Counter[str]()
        self._not_finite = Counter[str]()
        self._first_not_finite: dict[str, str] = {}

    def position(self, table: Table, name: str) -> int:
        return table.positions([name], self._declared(name))[name]

    def prepare(self, table: Table, names: Sequence[str], counting: bool = True) -> Table:
        """Without `counting`, what it meets is not noted, since these rows will be prepared again."""
        preparation = self._preparation
        if not (preparation.lets or preparation.missing or preparation.missing_everywhere or preparation.ranges):
            return table
        needed = preparation.with_inputs(names)
        self._require(table, preparation.sources(names))
        # The decimal mark is settled by all the number columns together.
        settle_style(self._spec, table, [name for name in preparation.sources(names) if name in self._spec.nodes])
        for name in preparation.sources(names):
            table = self._blanked_codes(table, name, counting)
        for name, expression in preparation.lets.items():
            if name in needed:
                values = self._computed(table, name, expression, counting)
                table = self._blanked_codes(self._with_column(table, name, values), name, counting)
        return table

    def without_codes(self, table: Table, name: str) -> Table:
        """The table with one of its own columns' missing codes blanked."""
        return self._blanked_codes(table, name, counting=False)

    def tell_of_codes(self) -> None:
        if found := [f"{name} ({cells:,})" for name, cells in self._blanked.items() if cells]:
            notify(f"read {counted(self._blanked.total(), 'cell')} as missing, by the spec's codes: {listing(found)}")

    def tell_of_lets(self) -> None:
        for name, place in self._first_not_finite.items():
            rows = counted(self._not_finite[name], "row")
            notify(f"the let {quote(name)} has no finite result in {rows}, so it is missing; the first is in {place}")

    def _declared(self, *names: str) -> list[str]:
        return self._preparation.with_inputs([*self._spec.columns, *self._preparation.choosing_columns, *names])

    def _require(self, table: Table, sources: list[str]) -> None:
        try:
            table.positions(sources, self._declared(*sources))
        except DataError as failure:
            found = table.positions(sources, self._declared(*sources), optional=True)
            for name, expression in self._preparation.lets.items():
                if absent := [read for read in expression.names if read in sources and read not in found]:
                    hint = "; a minus needs spaces, since names can hold hyphens" if "-" in absent[0] else ""
                    raise DataError(f"{failure}. The let {quote(name)} reads {quote(absent[0])}{hint}") from None
            raise

    def _blanked_codes(self, table: Table, name: str, counting: bool) -> Table:
        node = self._spec.nodes.get(name)
        # Under `missing all`, a value that a node lists as a level stays that level.
        listed = {value for level in node.levels for value in level.values} if node else set()
        codes = [code for code in self._preparation.missing_codes(name) if code not in listed]
        ranges = self._preparation.missing_ranges(name)
        if not (codes or ranges):
            return table
        position, as_numbers = self.position(table, name), holds_numbers(self._spec, name)
        is_code = np.zeros(table.rows, bool)
        if ranges:
            is_code = in_ranges(table, position, ranges, as_numbers)
            if listed:
                is_code &= which_value(table, position, list(listed), as_numbers) < 0
        if codes:
            is_code |= which_value(table, position, codes, as_numbers) >= 0
        if not is_code.any():
            return table
        if counting:
            self._blanked[name] += int(is_code.sum())
        return self._with_column(table, name, _blanked(table.column(position), is_code))

    def _computed(self, table: Table, name: str, expression: Expression, counting: bool) -> Any:
        import pyarrow as pa

        numbers: dict[str, Array] = {}
        values = computed(self._on_numbers(table, expression, numbers), numbers, table.rows)
        failed = np.isnan(values) & ~np.any([np.isnan(column) for column in numbers.values()], axis=0)
        if counting and failed.any():
            self._not_finite[name] += int(failed.sum())
            self._first_not_finite.setdefault(name, table.locate(int(np.argmax(failed))))
        return pa.array(values, from_pandas=True)

    def _on_numbers(self, table: Table, expression: Expression, numbers: dict[str, Array]) -> Expression:
        """The expression with each column and each years(...) as a numbered name, whose values go in `numbers`."""
        if expression.operator == "name":
            values = self._numbers(table, expression.text)
        elif expression.operator == "years":
            values = years_between(*(self._dates(table, operand) for operand in expression.operands))
        else:
            operands = tuple(self._on_numbers(table, operand, numbers) for operand in expression.operands)
            return replace(expression, operands=operands)
        key = str(len(numbers))
        numbers[key] = values
        return Expression("name", text=key)

    def _numbers(self, table: Table, name: str) -> Array:
        position = self.position(table, name)
        values, others = column_numbers(table, position, is_input=True)
        if len(others):
            reason = "is not a number, and a let computes with it; correct it, or list it in a `missing` statement"
            raise cell_error(table, position, int(others[0]), reason)
        return values

    def _dates(self, table: Table, operand: Expression) -> Array:
        if operand.operator == "date":
            return np.full(table.rows, np.datetime64(operand.text, "D"))
        return column_dates(table, self.position(table, operand.text), self._preparation.date_order)

    def _with_column(self, table: Table, name: str, column: Any) -> Table:
        """The table with `column` in place of any of that name, or else added at the end."""
        declared = self._declared(name)
        widened = replace(table, names=[*table.names, name])
        *copies, added = widened.copies(len(table.names), declared)
        positions = copies or [added]

        def column_at(position: int) -> Any:
            return column if position in positions else table.column(position)

        return replace(table if copies else replace(widened, added=(*table.added, name)), column=column_at)


def _blanked(column: Any, is_blank: Array) -> Any:
    if not is_series(column):
        import pyarrow as pa

        return column.take(pa.array(np.arange(len(is_blank)), mask=is_blank))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iub":
        # As floats, long whole numbers would lose digits.
        column = column.convert_dtypes()
    return column.mask(is_blank)
