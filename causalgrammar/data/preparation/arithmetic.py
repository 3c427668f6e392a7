"""Computes a `let` on columns of numbers."""

from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np

from ... import _limits
from ...spec.language.expressions import Expression
from ..columns import Array

_OF_ONE: dict[str, Callable[[Array], Array]] = {"negate": np.negative, "log": np.log}
_OF_SEVERAL: dict[str, Callable[[Array, Array], Array]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "min": np.minimum,
    "max": np.maximum,
}


def computed(expression: Expression, numbers: Mapping[str, Array], rows: int) -> Array:
    """A value for each row. It is missing where an input is, or where any step's result is not finite."""
    if expression.operator == "name":
        return numbers[expression.text]
    if expression.operator == "number":
        return np.full(rows, float(expression.text))
    operands = [computed(operand, numbers, rows) for operand in expression.operands]
    with np.errstate(all="ignore"):
        if expression.operator in _OF_ONE:
            values = _OF_ONE[expression.operator](operands[0])
        else:
            values = reduce(_OF_SEVERAL[expression.operator], operands)
    return np.where(np.abs(values) <= _limits.LARGEST_NUMBER, values, np.nan)
