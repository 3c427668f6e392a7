"""A term of a regression is a product of factors, with a column for each combination of theirs."""

import math

import numpy as np

from ...data.columns import Array, Columns
from .factors import Factor, Slot

Product = tuple[Factor, ...]


def width_of(term: Product) -> int:
    return math.prod(factor.width for factor in term)


class Inputs:
    """Some rows' inputs. Each factor is worked out once, however many terms share it."""

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._slots: dict[Factor, list[Slot]] = {}
        self._pieces: dict[Factor, tuple[Array, Array]] = {}

    def slots(self, term: Product) -> list[Slot]:
        """A term's entries, with its columns counted from 0."""
        for factor in term:
            if factor not in self._slots:
                self._slots[factor] = factor.slots(self._columns[factor.name])
        slots: list[Slot] = self._slots[term[0]] if term else [(0, None)]
        for factor in term[1:]:
            slots = [_times(slot, own, factor.width) for slot in slots for own in self._slots[factor]]
        return slots

    def pieces(self, spline: Factor) -> tuple[Array, Array]:
        if spline not in self._pieces:
            self._pieces[spline] = spline.pieces(self._columns[spline.name])
        return self._pieces[spline]

    def replace(self, columns: Columns) -> None:
        """A column with a single value stands for all rows."""
        self._columns = self._columns | columns
        self._slots = {factor: found for factor, found in self._slots.items() if factor.name not in columns}
        self._pieces = {factor: found for factor, found in self._pieces.items() if factor.name not in columns}


def _times(left: Slot, right: Slot, right_width: int) -> Slot:
    (left_index, left_value), (index, value) = left, right
    if isinstance(left_index, np.ndarray) or left_index:
        index = left_index * right_width + index
    if left_value is not None:
        value = left_value if value is None else left_value * value
    return index, value
