"""Numbers as people write them: decimal commas, thousands separators, money, percentages and words for missing."""

from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._notices import notify
from ..columns import Array
from .amounts import PERCENT, flags, split_amounts
from .decimal_marks import GAPS, MARK_NAMES, NUMBER_PATTERNS, find_mark
from .spelling import ERROR_WORDS, MISSING_WORDS

_NO_ROWS = np.empty(0, int)
# A cast that fails is slow to find that out, so it is tried on a few cells first.
_TRIAL_CELLS = 200


@dataclass(frozen=True)
class Parsed:
    values: Array  # NaN where there is no number
    others: Array  # the rows that hold other text
    odd_units: Array = field(default_factory=lambda: _NO_ROWS)  # those of them that are numbers in another unit
    has_percent: bool = False
    has_errors: bool = False  # some cell is a spreadsheet's error, such as #DIV/0!


@dataclass
class NumberStyle:
    """One source's decimal mark and order of dates. Each stays open until the values or the user settle it."""

    decimal: str | None = None
    usually_point: bool = True  # false where commas don't separate the fields, so 1.234 may be a thousand
    dates: str | None = None  # "day-first" or "month-first", if the user says so
    date_orders: dict[str, str] = field(default_factory=dict)  # what each column's own dates have shown
    is_tentative: bool = False  # the mark rests on one cell
    told: set[str] = field(default_factory=set)

    @property
    def mark_name(self) -> str:
        return MARK_NAMES[self.decimal or "."]

    def settle(self, columns: Iterable[tuple[str, Any]], locate: Callable[[int], str]) -> None:
        """Look through text columns for the decimal mark, and refuse to guess it."""
        if self.decimal and not self.is_tentative:
            return
        if mark := find_mark(columns, locate, self.usually_point):
            self.decimal, self.is_tentative = mark.decimal, not mark.is_firm

    def tell_once(self, message: str) -> None:
        """A notice about the source, which each of its blocks would repeat."""
        if message not in self.told:
            self.told.add(message)
            notify(message)

    def plain(self, column: Any) -> tuple[Any, Array]:
        """The text with each number written in the plain way, and which cells are numbers."""
        import pyarrow as pa
        import pyarrow.compute as pc

        text, valid = self._plain_digits(column)
        if valid.all():
            return text, valid
        values = self.read(column).values
        amounts = ~valid & ~np.isnan(values)
        return pc.if_else(amounts, pa.array(values).cast(column.type), text), valid | amounts

    def parse(self, column: Any) -> tuple[Array, Array]:
        """A text column's numbers, NaN where there is none, and the rows that hold other text."""
        parsed = self.read(column)
        return parsed.values, parsed.others

    def read(self, column: Any, typed: Array | None = None) -> Parsed:
        """`typed` has the numbers of the cells that were never text, where `column` is null."""
        import pyarrow as pa
        import pyarrow.compute as pc

        if self.decimal != "," and typed is None:
            with suppress(pa.ArrowInvalid):
                _cast_floats(column[:_TRIAL_CELLS])
                return Parsed(_cast_floats(column), _NO_ROWS)
        column = column.fill_null("")
        text, valid = self._plain_digits(column)
        values = np.full(len(column), np.nan) if typed is None else typed.copy()
        values[valid] = text.filter(valid).cast(pa.float64()).to_numpy()
        rest = np.flatnonzero(~valid)
        words = pc.utf8_lower(pc.utf8_trim_whitespace(column.take(rest)))

        def among(*known: str) -> Array:
            return flags(pc.is_in(words, pa.array(known, words.type)))

        # A file spells a frame's booleans out.
        values[rest[among("true")]] = 1
        values[rest[among("false")]] = 0
        has_errors = bool(among(*ERROR_WORDS).any())
        rest = rest[~among("true", "false", *MISSING_WORDS)]
        if not len(rest):
            return Parsed(values, rest, has_errors=has_errors)
        units = np.full(len(column), "", object)
        values[rest], units[rest] = self._amounts(column.take(rest))
        odd = _odd_units(values, units)
        values[odd] = np.nan
        others = np.union1d(rest[np.isnan(values[rest])], odd)
        return Parsed(values, others, odd, bool((units[~np.isnan(values)] == PERCENT).any()), has_errors)

    def _plain_digits(self, column: Any) -> tuple[Any, Array]:
        import pyarrow.compute as pc

        mark = self.decimal or "."
        text = pc.utf8_trim_whitespace(column)
        valid = pc.match_substring_regex(text, NUMBER_PATTERNS[mark])
        text = pc.replace_substring_regex(text, GAPS + ("|," if mark == "." else r"|\.") + r"|^\+", "")
        text = pc.replace_substring(pc.replace_substring(text, ",", "."), "−", "-")
        return pc.if_else(valid, text, column), flags(valid)

    def _amounts(self, column: Any) -> tuple[Array, Array]:
        import pyarrow as pa
        import pyarrow.compute as pc

        amounts = split_amounts(column)
        digits, valid = self._plain_digits(amounts.digits)
        # Dividing 55.4 by 100 does not give the same float as reading 0.554, and moving the point does.
        digits = pc.if_else(amounts.units == PERCENT, pc.binary_join_element_wise(digits, "e-2", ""), digits)
        values = np.full(len(column), np.nan)
        values[valid] = digits.filter(valid).cast(pa.float64()).to_numpy()
        return values * amounts.signs, amounts.units


def _cast_floats(column: Any) -> Array:
    """The quick way, for cells that are plain numbers or empty."""
    import pyarrow as pa
    import pyarrow.compute as pc

    lengths = pc.binary_length(column)
    if pc.min(lengths).as_py() == 0:
        column = pc.if_else(pc.equal(lengths, 0), None, column)
    return column.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _odd_units(values: Array, units: Array) -> Array:
    """The rows whose unit is not the column's usual one. Zero is the same in every unit."""
    compared = ~np.isnan(values) & (values != 0)
    # Beside money, a bare number is money. Beside percentages, 30 may be 30% or 3,000%.
    if not (units[compared] == PERCENT).any():
        compared &= units != ""
    counts = Counter(units[compared])
    if len(counts) < 2:
        return _NO_ROWS
    return np.flatnonzero(compared & (units != counts.most_common(1)[0][0]))
