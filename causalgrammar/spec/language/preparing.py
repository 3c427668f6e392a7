"""What a spec says of its data: `where`, `missing`, `weight`, `cluster`, `dates`, and the columns of `let`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from .expressions import Expression, to_number

ORDER_TESTS = ("<", "<=", ">", ">=")
DATE_ORDERS = ("day-first", "month-first")


@dataclass(frozen=True)
class Condition:
    """One `where` statement. `=` is `in` with one value, and `!=` is `not in`."""

    column: str
    test: str  # in, not in, <, <=, >, >=, is missing or is not missing
    values: tuple[str, ...]
    text: str  # the statement as it was written

    @property
    def compares_numbers(self) -> bool:
        return self.test in ORDER_TESTS and math.isfinite(to_number(self.values[0]))


@dataclass(frozen=True)
class Weight:
    column: str
    counts: bool  # a row stands for this many people


@dataclass(frozen=True)
class MissingRange:
    column: str | None  # None for all columns
    low: float
    high: float


@dataclass(frozen=True)
class Preparation:
    conditions: tuple[Condition, ...] = ()
    missing: dict[str, tuple[str, ...]] = field(default_factory=dict)  # each column's codes
    missing_everywhere: tuple[str, ...] = ()
    weight: Weight | None = None
    lets: dict[str, Expression] = field(default_factory=dict)  # each comes after those that it reads
    date_order: str | None = None
    lines: tuple[str, ...] = ()  # all these statements, as they were written
    cluster: tuple[str, ...] = ()  # rows with the same values in all these columns belong together
    ranges: tuple[MissingRange, ...] = ()

    @property
    def choosing_columns(self) -> list[str]:
        """The columns that say whether a row counts, how much, and with which others."""
        names = [condition.column for condition in self.conditions]
        if self.weight:
            names.append(self.weight.column)
        return list(dict.fromkeys([*names, *self.cluster]))

    def missing_ranges(self, column: str) -> tuple[tuple[float, float], ...]:
        """The ranges of numbers that mean missing. Both ends are included, and an open end is infinite."""
        return tuple((each.low, each.high) for each in self.ranges if each.column in (column, None))

    def missing_codes(self, column: str) -> tuple[str, ...]:
        return (*self.missing.get(column, ()), *self.missing_everywhere)

    def with_inputs(self, names: Iterable[str]) -> list[str]:
        """The named columns, and all that they are computed from."""
        needed = dict.fromkeys(names)
        for name in reversed(self.lets):
            if name in needed:
                needed.update(dict.fromkeys(self.lets[name].names))
        return list(needed)

    def sources(self, names: Iterable[str]) -> list[str]:
        """The columns that a file must have, to give the named ones."""
        return [name for name in self.with_inputs(names) if name not in self.lets]
