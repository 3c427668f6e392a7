"""What a model remembers of how its training data was written, so that a row alone reads as it would in that table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context

import numpy as np

from ...spec.language.expressions import to_number
from ...spec.language.preparing import Preparation
from ..columns import Array, Notation
from .amounts import PERCENT
from .spelling import Lookup, name_key

_MEDIAN_CELLS = 2_000
# A column whose median is above this holds no fractions.
_LARGEST_FRACTION = 1.5


class Notations:
    """Of all the columns that a model reads."""

    def __init__(self, notations: Sequence[Notation], preparation: Preparation) -> None:
        self._preparation = preparation
        self._by_name = {notation.column: notation for notation in notations}
        self._names = Lookup(((name, name) for name in self._by_name), name_key)
        self.decimal = next((notation.decimal for notation in notations if notation.decimal), "")

    def of(self, column: str) -> Notation | None:
        return self._by_name.get(column) or self._by_name.get(self._names.find(column) or "")

    def likelier_mark(self, column: str, readings: dict[str, float]) -> str:
        """The decimal mark whose reading of a cell is nearer to what the training data held, if either is."""
        notation = self.of(column)
        if notation is None or not notation.sizes:
            return ""
        point, comma = (self._times_outside(notation, readings[mark]) for mark in ".,")
        return "" if point == comma else "." if point < comma else ","

    def _times_outside(self, notation: Notation, number: float) -> float:
        """1 for a number of a usual size, and for a code that means missing, which the sizes leave out."""
        codes = map(to_number, self._preparation.missing_codes(notation.column))
        ranges = self._preparation.missing_ranges(notation.column)
        if number in codes or any(low <= number <= high for low, high in ranges):
            return 1
        least, _, greatest = notation.sizes
        return max(1, least / abs(number), abs(number) / greatest)


@dataclass
class NumbersSeen:
    """What the blocks of one training column have held."""

    has_text: bool = False
    unit: str = ""
    least: float = math.inf
    median: float = 0.0
    greatest: float = 0.0

    def add(self, values: Array, unit: str, has_text: bool) -> None:
        self.has_text, self.unit = self.has_text or has_text, self.unit or unit
        sizes = np.abs(values)
        if len(sizes) and not 0 < sizes.min() <= sizes.max() < math.inf:
            sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        if len(sizes):
            self.least, self.greatest = min(self.least, sizes.min()), max(self.greatest, sizes.max())
            self.median = self.median or float(np.median(sizes[:: -(-len(sizes) // _MEDIAN_CELLS)]))

    @property
    def sizes(self) -> tuple[float, ...]:
        """To one digit, since a model holds no row's values."""
        if not self.greatest:
            return ()
        roundings = ((self.least, ROUND_FLOOR), (self.median, ROUND_HALF_EVEN), (self.greatest, ROUND_CEILING))
        return tuple(float(Context(1, way).create_decimal(repr(float(size)))) or size for size, way in roundings)


def unit_fault(notation: Notation, values: Array, unit: str) -> tuple[int, str] | None:
    """A row whose unit is not the training data's, and why that is refused. `unit` is that of all the `values`."""
    if unit == notation.unit or not notation.sizes or not (unit or notation.unit == PERCENT):
        return None
    (least, median, greatest), sizes = notation.sizes, np.abs(values)
    if unit and notation.unit:
        is_wrong = sizes > 0
        reason = f"is in {unit}, and the training data was in {notation.unit}; convert it"
    elif unit == PERCENT:
        is_wrong = (sizes > 0) & (sizes < median / 10) & ((sizes < least) | (median > _LARGEST_FRACTION))
        reason = (
            f"would be read as a fraction, but the training data had no percent signs, and numbers of about "
            f"{median:g}; write it as they were written"
        )
    elif not unit:
        is_wrong = sizes > 2 * greatest
        reason = (
            "has no percent sign, and the training data had them. As a fraction it would be far above any there; "
            "add the sign"
        )
    else:
        return None
    return (int(is_wrong.argmax()), reason) if is_wrong.any() else None
