"""Chooses the rows that count, by the spec's `where` and `weight` statements."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..._notices import notify
from ..._text import counted, listing, quote
from ...errors import DataError
from ...spec.language.preparing import Condition, Weight
from ...spec.language.spec import Spec
from ..cells.reading import column_numbers
from ..cells.table import Table
from ..columns import Array, LeftOut
from .cell_tests import cell_error, some_rows
from .conditions import verdicts
from .tables import Preparer, holds_numbers

ZERO_WEIGHT = "a weight of 0"


@dataclass(frozen=True)
class Chosen:
    table: Table  # prepared, and with the chosen rows alone
    rows: Array  # where they are in the block
    weights: Array | None  # as recorded, and all above 0


class Selection:
    """Chooses from one block after another, and then says what it left out."""

    def __init__(self, spec: Spec, names: list[str]) -> None:
        """`names` are the columns that will be read from the chosen rows."""
        self._spec, self._names, self._preparer = spec, names, Preparer(spec)
        conditions, lets = spec.preparation.conditions, spec.preparation.lets
        # A row that a plain column rules out may hold anything in a let's inputs, so plain columns go first.
        self._stages = (
            [condition for condition in conditions if condition.column not in lets],
            [condition for condition in conditions if condition.column in lets],
        )
        self._left_out = Counter({condition.text: 0 for stage in self._stages for condition in stage})
        self._found: dict[str, set[str]] = {condition.text: set() for condition in conditions}
        self._slips: dict[str, set[str]] = {condition.text: set() for condition in conditions}

    @property
    def left_out(self) -> tuple[LeftOut, ...]:
        """A row that several statements rule out is counted under the first."""
        return tuple(LeftOut(reason, rows) for reason, rows in self._left_out.items())

    def choose(self, table: Table, given_weights: Array | None = None) -> Chosen:
        """`given_weights` stand in for a `weight` statement."""
        rows = np.arange(table.rows)
        for conditions in self._stages:
            if conditions and len(rows):
                rows = rows[self._meeting(_only(table, rows), conditions)]
        weights = None if given_weights is None else given_weights[rows]
        if self._spec.preparation.weight:
            weights = self._weights(_only(table, rows), self._spec.preparation.weight)
        if weights is not None and not weights.all():
            self._left_out[ZERO_WEIGHT] += int((weights == 0).sum())
            rows, weights = rows[weights > 0], weights[weights > 0]
        table = _only(table, rows)
        return Chosen(self._preparer.prepare(table, self._names), rows, weights)

    def position(self, table: Table, name: str) -> int:
        return self._preparer.position(table, name)

    def tell(self) -> None:
        for entry in self.left_out:
            notify(left_out_sentence(entry), in_result=True)
        for condition in self._spec.preparation.conditions:
            unmet = [value for value in condition.values if value not in self._found[condition.text]]
            if unmet and condition.test in ("in", "not in"):
                notify(f"no row has {listing(map(quote, unmet))} in {quote(condition.column)}, which a `where` lists")
            if slips := sorted(self._slips[condition.text]):
                notify(
                    f"`{condition.text}` does not match {listing(map(quote, slips), 3)}; "
                    "correct any typing slip, or list it too"
                )
        self._preparer.tell_of_codes()
        self._preparer.tell_of_lets()

    def _meeting(self, table: Table, conditions: list[Condition]) -> Array:
        preparer = self._preparer
        table = preparer.prepare(table, [condition.column for condition in conditions], counting=False)
        kept, judged = np.ones(table.rows, bool), []
        for condition in conditions:
            position = preparer.position(table, condition.column)
            verdict = verdicts(self._spec, condition, table, position, holds_numbers(self._spec, condition.column))
            failing = kept & ~verdict.met & ~verdict.unreadable
            self._left_out[condition.text] += int(failing.sum())
            self._found[condition.text] |= verdict.found
            self._slips[condition.text] |= verdict.slips
            kept &= ~failing
            judged.append((position, verdict))
        for position, verdict in judged:
            if len(undecided := np.flatnonzero(kept & verdict.unreadable)):
                raise cell_error(table, position, int(undecided[0]), verdict.fault)
        return kept

    def _weights(self, table: Table, weight: Weight) -> Array:
        table = self._preparer.prepare(table, [weight.column], counting=False)
        position = self._preparer.position(table, weight.column)
        weights, others = column_numbers(table, position)
        name = weight.column
        if len(others):
            raise cell_error(table, position, int(others[0]), "is not a number, so it is no weight; correct it")
        if len(absent := np.flatnonzero(np.isnan(weights))):
            raise DataError(
                f"{table.locate(int(absent[0]))}: the weight {quote(name)} is missing ({counted(len(absent), 'row')}); "
                "fill it in, or leave such rows out with a `where` statement"
            )
        faults = {"is negative, and a weight cannot be": weights < 0, "is infinite": np.isinf(weights)}
        if weight.counts:
            faults["is no whole number of people; for sampling weights, remove `(counts)`"] = weights > np.floor(
                weights
            )
        for reason, is_faulty in faults.items():
            if is_faulty.any():
                raise cell_error(table, position, int(np.argmax(is_faulty)), reason)
        return weights


def left_out_sentence(entry: LeftOut) -> str:
    if entry.reason.startswith("where"):
        return f"`{entry.reason}` left out {counted(entry.rows, 'row')}"
    return f"left out {counted(entry.rows, 'row')} with {entry.reason}"


def _only(table: Table, rows: Array) -> Table:
    if len(rows) == table.rows:
        return table
    # Errors come long after reading, and holding `table` for them would hold its cells too.
    locate = table.locate
    column = cache(lambda position: some_rows(table.column(position), rows))
    return replace(table, rows=len(rows), column=column, locate=lambda row: locate(int(rows[row])))
