"""Rows with the same inputs get the same parameters, so a fit needs each pattern of inputs just once."""

from dataclasses import dataclass

import numpy as np

from ...data.columns import Array, Columns, take
from .equation import Task

# With more patterns than this share of the rows, merging them would save less than it costs.
_MOST_PATTERNS = 0.9


@dataclass(frozen=True)
class Patterns:
    columns: Columns  # a row for each pattern
    count: int
    position: Array  # each row's pattern

    def summed(self, values: Array) -> Array:
        """From a value for each row to a total for each pattern."""
        return np.bincount(self.position, values, self.count)


def input_patterns(task: Task) -> Patterns:
    rows = len(task.values)
    unmerged = Patterns(task.columns, rows, np.arange(rows))
    position = np.zeros(rows, np.intp)
    for variable in task.inputs:
        values = task.columns[variable.name]
        if values.ndim == 2:
            return unmerged
        codes = np.unique(values, return_inverse=True)[1] if variable.numeric else values
        distinct, position = np.unique(position * (int(codes.max()) + 1) + codes, return_inverse=True)
        if len(distinct) > _MOST_PATTERNS * rows:
            return unmerged
    examples = np.empty(position.max() + 1, np.intp)
    examples[position] = np.arange(rows)
    return Patterns(take(task.columns, examples), len(examples), position)
